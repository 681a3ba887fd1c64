"""Plots that a model or task asks for by name. Each module has `draw(results) -> list[Plot]`."""

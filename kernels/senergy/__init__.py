"""Discrete s-energy."""

"""The log s-energy of a recording over time, a panel for each s."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from seiztrain.files import atomic
from seiztrain.io.recording import Span


def plot_energy(
    path: Path, title: str, s: Sequence[float], energies: np.ndarray, seizures: Sequence[Span] = ()
) -> None:
    """`energies` is (seconds, len(s)); a second with no finite value is left blank."""
    seconds = len(energies)
    unit, length = ("h", 3600) if seconds > 10_800 else ("min", 60) if seconds > 600 else ("s", 1)
    time = (np.arange(seconds) + 0.5) / length
    figure = Figure(figsize=(11, 1 + 2.2 * len(s)), layout="constrained")
    panels = figure.subplots(len(s), sharex=True, squeeze=False)[:, 0]
    for panel, exponent, values in zip(panels, s, energies.T, strict=True):
        marker = "." if seconds <= 120 else ""
        finite = np.where(np.isfinite(values), values, np.nan)
        panel.plot(time, finite, color="#1f5fa8", linewidth=0.9, marker=marker)
        for index, (start, stop) in enumerate(seizures):
            label = None if index else "annotated seizure"
            panel.axvspan(start / length, stop / length, color="#d1495b", alpha=0.2, label=label)
        panel.set_ylabel(f"ln energy, s = {exponent:g}")
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    if seizures:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="upper right", frameon=False)
    printable = title.encode(errors="replace").decode()
    panels[0].set_title(printable, loc="left", parse_math=False)
    panels[-1].set(xlabel=f"time ({unit})", xlim=(0, seconds / length))
    with atomic(path) as partial:
        figure.savefig(partial, dpi=130)

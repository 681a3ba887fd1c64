"""How the entropy labels came about, patient by patient."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from seiztrain.evaluation.results import Results
from seiztrain.report.page import BLUE, GREY, INK, RED, Plot, new_figure

_CAPTION = (
    "Red lines: seizure onsets. Red bands: the pre-ictal states, from the last time that the "
    "squared change in entropy rose past its threshold (dashed). Long series are thinned."
)


def draw(results: Results) -> list[Plot]:
    series = results.metrics.get("entropy_labels", {}).get("series", {})
    return [Plot(f"Entropy labels of {p}", _patient(own), _CAPTION) for p, own in series.items()]


def _patient(series: dict[str, Any]) -> Figure:
    figure = new_figure(9.6, 4.6)
    rows = mean, deviation, entropy, change = figure.subplots(4, sharex=True)
    time = np.array(series["time_h"])
    gaps = np.flatnonzero(np.diff(time) > 3 * np.median(np.diff(time))) + 1
    for axes, key, colour, label in (
        (mean, "mean", GREY, "Tortuosity,\nmean"),
        (deviation, "deviation", GREY, "Tortuosity,\ndeviation"),
        (entropy, "entropy", BLUE, "Entropy\n(bits)"),
        (change, "change", BLUE, "Change over\nthreshold"),
    ):
        values = np.insert(np.array(series[key], float), gaps, np.nan)
        axes.plot(np.insert(time, gaps, np.nan), values, color=colour, linewidth=1)
        axes.set_ylabel(label, fontsize=9)
    change.axhline(1, color=INK, linestyle="--", linewidth=0.7)
    change.set_xlabel("Hours")
    for axes in rows:
        for onset in series["seizures_h"]:
            axes.axvline(onset, color=RED, linewidth=0.8)
        for start, stop in series["states_h"]:
            axes.axvspan(start, stop, color=RED, alpha=0.18, linewidth=0)
    figure.align_ylabels()
    return figure

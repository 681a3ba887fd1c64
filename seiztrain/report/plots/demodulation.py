"""What GP-PAD makes of each class of segments: envelopes, carriers and their autocorrelation."""

import numpy as np
import torch

from seiztrain.evaluation.results import Results
from seiztrain.features.demodulation import decompose
from seiztrain.io.signal import read_segment
from seiztrain.report.page import BLUE, GREY, RED, Plot, literal, new_figure

_SEGMENTS = 20  # of each class
_SHOWN_S = 8
_LAGS = 60


def draw(results: Results) -> list[Plot]:
    dataset = results.dataset
    if not dataset.classes:
        return []
    parts = {literal(name): _parts(results, label) for label, name in enumerate(dataset.classes)}
    return [_examples(parts, dataset.rate), _autocorrelations(parts)]


def _parts(results: Results, label: int) -> np.ndarray:
    """(segments, 3, samples): the first channel of segments spread evenly over a class."""
    dataset, model = results.dataset, results.config["model"]
    entries = [entry for entry in dataset.entries if entry.label == label]
    spread = entries[:: max(1, len(entries) // _SEGMENTS)]
    signal = np.stack([read_segment(entry.recording, dataset.channels)[0] for entry in spread])
    filters = model.get("notch"), model.get("low_pass")
    return decompose(torch.from_numpy(signal), dataset.rate, *filters).numpy()


def _examples(parts: dict[str, np.ndarray], rate: float) -> Plot:
    figure = new_figure(10, 0.6 + 1.5 * len(parts))
    grid = figure.subplots(len(parts), 2, sharex=True, squeeze=False)
    for (left, right), (name, segments) in zip(grid, parts.items(), strict=True):
        _, carrier, log_envelope = segments[0, :, : round(_SHOWN_S * rate)]
        time, envelope = np.arange(len(carrier)) / rate, np.exp(log_envelope)
        left.plot(time, carrier * envelope, color=GREY, linewidth=0.6)
        left.plot(time, envelope, color=RED, linewidth=1.2)
        left.set_ylabel(f"{name} (µV)")
        right.plot(time, carrier, color=BLUE, linewidth=0.6)
    for column, title in zip(grid.T, ("Signal and envelope", "Carrier"), strict=True):
        column[0].set_title(title)
        column[-1].set_xlabel("Time (s)")
    caption = "The start of each class's first segment, filtered: the envelope times the carrier."
    return Plot("Signal, envelope and carrier", figure, caption)


def autocorrelation(signal: np.ndarray, lags: int) -> np.ndarray:
    """(..., samples) -> (..., lags + 1), from lag 0."""
    spectrum = np.fft.rfft(signal - signal.mean(axis=-1, keepdims=True), 2 * signal.shape[-1])
    covariance = np.fft.irfft(abs(spectrum) ** 2)[..., : lags + 1]
    return covariance / covariance[..., :1]


def _autocorrelations(parts: dict[str, np.ndarray]) -> Plot:
    figure = new_figure(10, 3.2)
    curves, *boxes = figure.subplots(1, 3, width_ratios=[2, 1, 1])
    found = {name: autocorrelation(segments[:, 1], _LAGS) for name, segments in parts.items()}
    for name, values in found.items():
        low, middle, high = np.percentile(values, [25, 50, 75], axis=0)
        (line,) = curves.plot(middle, label=name)
        curves.fill_between(range(len(middle)), low, high, color=line.get_color(), alpha=0.2, lw=0)
    curves.set(xlabel="Lag (samples)", ylabel="Autocorrelation")
    curves.legend(frameon=False)
    for lag, axes in enumerate(boxes, 1):
        axes.boxplot([values[:, lag] for values in found.values()], medianprops={"color": RED})
        axes.set(title=f"At lag {lag}", xticklabels=list(found))
    caption = f"Median and quartiles over about {_SEGMENTS} segments of each class."
    return Plot("Autocorrelation of the carrier", figure, caption)

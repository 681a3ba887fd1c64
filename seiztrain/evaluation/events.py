"""From a probability for each second to events."""

import numpy as np

from seiztrain.io.recording import Span


def find_events(
    probability: np.ndarray, threshold: float, min_duration_s: float, merge_gap_s: float
) -> list[Span]:
    """Runs at or above `threshold`: short ones dropped, then close ones joined, never over NaN.

    >>> find_events(np.array([1, 1, 0, 1, 1, 0, 0, 1]), 0.5, min_duration_s=2, merge_gap_s=2)
    [Span(start=0.0, stop=5.0)]
    """
    probability = np.asarray(probability)
    edges = np.flatnonzero(np.diff(probability >= threshold, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    long_enough = stops - starts >= min_duration_s
    starts, stops = starts[long_enough], stops[long_enough]
    if not len(starts):
        return []
    stretch = np.searchsorted(np.flatnonzero(np.isnan(probability)), starts)
    apart = (starts[1:] - stops[:-1] >= merge_gap_s) | (np.diff(stretch) > 0)
    starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    return [Span(float(start), float(stop)) for start, stop in zip(starts, stops, strict=True)]

"""A class for every row of the store."""

from collections.abc import Iterable

import numpy as np

from seiztrain.data.store import Store
from seiztrain.io.recording import Span


def inside(seconds: np.ndarray, spans: Iterable[Span]) -> np.ndarray:
    """Whether the middle of each second lies in a span.

    >>> inside(np.arange(5), [Span(0.8, 3.0)]).astype(int)
    array([0, 1, 1, 0, 0])
    """
    middle = seconds + 0.5
    found = np.zeros(len(seconds), dtype=bool)
    for span in spans:
        found |= (span.start <= middle) & (middle < span.stop)
    return found


def seizure_labels(store: Store) -> np.ndarray:
    return np.concatenate(
        [inside(store.seconds[store.rows(i)], e.seizures) for i, e in enumerate(store.entries)]
    ).astype(np.int8)


def segment_labels(store: Store) -> np.ndarray:
    return np.array([entry.label for entry in store.entries], dtype=np.int8)

"""The area under the energy (s = 1) in a seizure, and in spans as long just before and after."""

from dataclasses import dataclass

import numpy as np

from seiztrain.io.recording import Span

# A span may cross the few seconds that are lost between two files.
LEAST_COVER = 0.8


@dataclass(frozen=True)
class Integrals:
    """In seconds per microvolt; `reason` explains any None."""

    before: float | None
    during: float | None
    after: float | None
    reason: str


def seconds_in(times: np.ndarray, span: Span) -> slice:
    """Those of the sorted `times` whose middle lies in the span."""
    first, stop = np.searchsorted(times, np.ceil(np.array(span) - 0.5).astype(times.dtype))
    return slice(int(first), int(stop))


def integrals_around(
    seizure: Span, times: np.ndarray, log_energy: np.ndarray, ictal: np.ndarray
) -> Integrals:
    """Each is the mean energy of a span's usable seconds, times the seizure's length."""
    start, stop = np.ceil(np.array(seizure) - 0.5)
    length = int(stop - start)
    areas: list[float | None] = []
    lacks = []
    for shift, side in ((-length, "before"), (0, "during"), (length, "after")):
        rows = seconds_in(times, Span(start + shift, stop + shift))
        logs = log_energy[rows][ictal[rows] == (side == "during")]
        if len(logs) >= max(1, LEAST_COVER * length):
            areas.append(float(np.exp(logs, dtype=np.float64).mean()) * seizure.duration)
        else:
            areas.append(None)
            kind = "usable EEG" if side == "during" else "background"
            lacks.append(f"{len(logs)} of {length} s of {kind} {side} it")
    before, during, after = areas
    return Integrals(before, during, after, "; ".join(lacks))

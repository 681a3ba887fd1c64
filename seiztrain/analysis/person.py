"""One person's seconds, reduced to what the tables and plots need."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seiztrain.analysis.integrals import Integrals, integrals_around, seconds_in
from seiztrain.analysis.measures import ENERGIES, MEASURES
from seiztrain.analysis.statistics import Estimate, Sample, share_lower, welch
from seiztrain.data.timeline import Timeline
from seiztrain.io.recording import Span

AROUND_ONSET = np.arange(-60, 120)
MOST_BINS = 500


@dataclass(frozen=True)
class Seconds:
    """A person's usable seconds in order. Pairs are (background, seizure), as in CLASSES."""

    times: np.ndarray  # on the person's timeline
    ictal: np.ndarray
    values: np.ndarray  # (seconds, MEASURES)
    curves: np.ndarray  # (2, steps): mean log energy; NaN for a class with no second
    spectra: np.ndarray  # (2, Hz): mean amplitude

    def of(self, measure: str) -> np.ndarray:
        return self.values[:, list(MEASURES).index(measure)]


@dataclass(frozen=True)
class Contrast:
    """A measure in seizures and in background.

    Neighbouring seconds are much alike, so `change` counts each seizure once, and each stretch of
    background once.
    """

    seizures: Sample
    stretches: Sample
    change: Estimate
    auroc: float | None
    seconds: tuple[Sample, Sample]


@dataclass(frozen=True)
class Seizure:
    recording: str
    span: Span  # on the recording's clock
    integrals: Integrals
    place: Span  # among the person's usable seconds
    energy: float  # the mean log at s = 1; NaN without a usable second
    around_onset: np.ndarray  # the log at s = 1, at AROUND_ONSET


@dataclass(frozen=True)
class Person:
    name: str
    contrasts: dict[str, Contrast]
    seizures: list[Seizure]
    curves: np.ndarray
    spectra: np.ndarray
    # (4, bins): the middle second, and the 5th, 50th and 95th percentile of log energy at s = 1
    course: np.ndarray

    @property
    def seconds(self) -> tuple[int, int]:
        background, seizure = self.contrasts[ENERGIES[1]].seconds
        return background.count, seizure.count


def summarise(name: str, timeline: Timeline, seconds: Seconds) -> Person:
    # A stretch of background ends at a seizure, or with its recording.
    cuts = sorted([*timeline.starts.values(), *(t for span in timeline.seizures for t in span)])
    parts = [seconds_in(seconds.times, Span(*span)) for span in pairwise([*cuts, 2.0**62])]
    parts = [part for part in parts if part.stop > part.start]
    energy = seconds.of(ENERGIES[1])
    own = [(entry.name, span) for entry in timeline.entries for span in entry.seizures]
    return Person(
        name,
        {key: _contrast(seconds.of(key), seconds.ictal, parts) for key in MEASURES},
        [
            _seizure(recording, span, placed, seconds)
            for (recording, span), placed in zip(own, timeline.seizures, strict=True)
        ],
        seconds.curves,
        seconds.spectra,
        _course(energy),
    )


def _contrast(values: np.ndarray, ictal: np.ndarray, parts: Sequence[slice]) -> Contrast:
    stretches, seizures = (
        Sample.of([values[p].mean(dtype=np.float64) for p in parts if ictal[p.start] == label])
        for label in (False, True)
    )
    outside, inside = values[~ictal], values[ictal]
    return Contrast(
        seizures,
        stretches,
        welch(seizures, stretches, ("seizure", "stretch of background")),
        share_lower(inside, outside),
        (Sample.of(outside), Sample.of(inside)),
    )


def _seizure(recording: str, span: Span, placed: Span, seconds: Seconds) -> Seizure:
    energy, times = seconds.of(ENERGIES[1]), seconds.times
    rows = seconds_in(times, placed)
    wanted = AROUND_ONSET + round(placed.start)
    near = seconds_in(times, Span(wanted[0], wanted[-1] + 1))
    around = np.full(len(wanted), np.nan, np.float32)
    around[times[near] - wanted[0]] = energy[near]
    return Seizure(
        recording,
        span,
        integrals_around(placed, times, energy, seconds.ictal),
        Span(rows.start, rows.stop),
        float(energy[rows].mean()) if rows.stop > rows.start else np.nan,
        around,
    )


def _course(energy: np.ndarray) -> np.ndarray:
    edges = np.linspace(0, len(energy), min(len(energy), MOST_BINS) + 1).round().astype(int)
    bins = [((a + b) / 2, *np.quantile(energy[a:b], [0.05, 0.5, 0.95])) for a, b in pairwise(edges)]
    return np.reshape(bins, (-1, 4)).T

"""From a data set to its people's summaries, and the tests across them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seiztrain.analysis import measures
from seiztrain.analysis.measures import CLASSES, MEASURES
from seiztrain.analysis.person import Contrast, Person, Seconds, summarise
from seiztrain.analysis.statistics import Estimate, Sample, log_trimmed_mean, one_sample, welch
from seiztrain.data.labels import inside
from seiztrain.data.prepare import prepare
from seiztrain.data.store import Store
from seiztrain.data.timeline import Timeline, timelines
from seiztrain.datasets.base import Dataset, Entry
from seiztrain.progress import track

COMPARABLE = "person to compare"
_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Comparison:
    """Seizure minus background for one measure, tested two ways."""

    seconds: tuple[Sample, Sample]  # everyone's, pooled
    across_windows: Estimate
    people: int
    across_people: Estimate


@dataclass(frozen=True)
class Study:
    dataset: Dataset
    people: list[Person]
    # For each class: the logs of the trimmed means of the curves' minima and maxima.
    ranges: dict[str, tuple[float | None, float | None]]
    warnings: list[str]

    def comparable(self, measure: str) -> list[Contrast]:
        contrasts = (person.contrasts[measure] for person in self.people)
        return [contrast for contrast in contrasts if contrast.change.value is not None]

    def compare(self, measure: str) -> Comparison:
        contrasts = [person.contrasts[measure] for person in self.people]
        background, seizure = (sum((c.seconds[i] for c in contrasts), Sample()) for i in (0, 1))
        changes = [c.change.value for c in contrasts if c.change.value is not None]
        return Comparison(
            (background, seizure),
            welch(seizure, background, ("second of seizure", "second of background")),
            len(changes),
            one_sample(changes, COMPARABLE),
        )


def analyse(dataset: Dataset, cache_dir: Path) -> Study:
    """Holds one person's seconds at a time, and two numbers a second for the ranges."""
    store = prepare(dataset.entries, measures.framing_of(dataset), cache_dir)
    people = []
    extremes: dict[str, list[np.ndarray]] = {name: [] for name in CLASSES}
    for name, timeline in track(timelines(dataset).items(), "Analysing", len(dataset.people)):
        seconds = _read(store, timeline)
        people.append(summarise(name, timeline, seconds))
        ends = np.stack([seconds.of("log_curve_minimum"), seconds.of("log_curve_maximum")])
        for label, kept in enumerate(extremes.values()):
            kept.append(ends[:, seconds.ictal == label])
    ranges = {}
    for name, kept in extremes.items():
        low, high = (log_trimmed_mean(np.concatenate(end)) for end in zip(*kept, strict=True))
        ranges[name] = low, high
    return Study(dataset, people, ranges, [*dataset.warnings, *store.warnings])


def _read(store: Store, timeline: Timeline) -> Seconds:
    times, ictal = [np.empty(0, np.int64)], [np.empty(0, bool)]
    values = [np.empty((0, len(MEASURES)), np.float32)]
    curves, spectra = np.zeros((2, measures.CURVE_STEPS)), np.zeros((2, measures.TOP_HZ))
    for entry, seconds, rows in _chunks(store, timeline):
        own, curve, spectrum = measures.unpack(rows)
        times.append(timeline.starts[entry.name] + seconds)
        ictal.append(inside(seconds, entry.seizures))
        values.append(own)
        classes = np.eye(2)[:, ictal[-1].astype(int)]  # (2, seconds)
        curves += classes @ curve
        spectra += classes @ spectrum
    labels = np.concatenate(ictal)
    counts = np.bincount(labels, minlength=2)[:, None]
    divisor = np.where(counts, counts, np.nan)
    return Seconds(
        np.concatenate(times), labels, np.concatenate(values), curves / divisor, spectra / divisor
    )


def _chunks(store: Store, timeline: Timeline) -> Iterator[tuple[Entry, np.ndarray, np.ndarray]]:
    """Yield an entry, some of its seconds, and their cached rows."""
    places = {entry.name: index for index, entry in enumerate(store.entries)}
    for entry in timeline.entries:
        index = places[entry.name]
        seconds, rows = store.seconds[store.rows(index)].astype(np.int64), store.frames_of(index)
        for first in range(0, len(seconds), _ROWS_AT_ONCE):
            yield entry, seconds[first : first + _ROWS_AT_ONCE], rows[first : first + _ROWS_AT_ONCE]

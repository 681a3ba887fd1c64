"""The figures of a study as CSV files."""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any

from seiztrain.analysis.measures import CLASSES, MEASURES
from seiztrain.analysis.statistics import Sample
from seiztrain.analysis.study import Study
from seiztrain.files import write_csv

Rows = Iterator[tuple[Any, ...]]

_ESTIMATE = ("change", "low", "high", "t", "p", "reason")


def table_paths(page: Path) -> dict[str, Path]:
    return {name: page.with_name(f"{page.stem}_{name}.csv") for name in _TABLES}


def write_tables(page: Path, study: Study) -> None:
    for name, path in table_paths(page).items():
        header, rows = _TABLES[name]
        write_csv(path, header, ([_cell(value) for value in row] for row in rows(study)))


def mean_of(sample: Sample) -> float | None:
    return sample.mean if sample.count else None


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "n/a" if math.isnan(value) else float(f"{value:.8g}")
    return "n/a" if value is None else value


def _people(study: Study) -> Rows:
    for person in study.people:
        for key, each in person.contrasts.items():
            sizes = each.seizures.count, each.stretches.count, *reversed(person.seconds)
            means = mean_of(each.seizures), mean_of(each.stretches)
            verdict = each.auroc, each.change.direction
            yield person.name, key, *sizes, *means, *verdict, *astuple(each.change)


def _tests(study: Study) -> Rows:
    for key in MEASURES:
        test = study.compare(key)
        windows = sum(sample.count for sample in test.seconds)
        yield key, "people", test.people, *astuple(test.across_people)
        yield key, "windows", windows, *astuple(test.across_windows)


def _integrals(study: Study) -> Rows:
    for person in study.people:
        for seizure in person.seizures:
            times = seizure.span.start, seizure.span.duration
            yield person.name, seizure.recording, *times, *astuple(seizure.integrals)


def _ranges(study: Study) -> Rows:
    for name, (low, high) in study.ranges.items():
        yield name, low, high, f"no second of {name}" if low is None else ""


def _averages(study: Study) -> Rows:
    for person in study.people:
        for kind, means in (("log_energy_curve", person.curves), ("spectrum_uv", person.spectra)):
            for name, values, seconds in zip(CLASSES, means.tolist(), person.seconds, strict=True):
                if seconds:
                    yield from ((person.name, name, kind, *at) for at in enumerate(values, 1))


_TABLES: dict[str, tuple[tuple[str, ...], Callable[[Study], Rows]]] = {
    "people": (
        (
            *("person", "measure", "seizures", "background_stretches", "seizure_s", "background_s"),
            *("seizure_mean", "background_mean", "auroc_of_low", "direction", *_ESTIMATE),
        ),
        _people,
    ),
    "tests": (("measure", "across", "count", *_ESTIMATE), _tests),
    "integrals": (
        ("person", "recording", "onset_s", "duration_s", "before", "during", "after", "reason"),
        _integrals,
    ),
    "ranges": (("class", "log_curve_minimum", "log_curve_maximum", "reason"), _ranges),
    "averages": (("person", "class", "kind", "step_or_hz", "mean"), _averages),
}

"""Choosing among CHB-MIT's recordings, as its papers do."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from seiztrain.datasets.base import Entry
from seiztrain.datasets.chbmit_metadata import case_of, read_ages
from seiztrain.datasets.entries import Problems, as_names, check_number, some
from seiztrain.errors import InputError


@dataclass(frozen=True)
class Selection:
    """Empty and None mean no restriction."""

    cases: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    min_age: float | None = None
    min_seizure_s: float | None = None
    seizure_files_only: bool = False
    files_per_person: int | None = None

    @classmethod
    def of(cls, cases: Any, files: Any = None, *rules: Any) -> Self:
        """From settings as users type them: 1, "01" and "CHB01" are all chb01."""
        stems = tuple(Path(name).name.lower().removesuffix(".edf") for name in as_names(files))
        names = [
            f"chb{int(name):02}" if name.isdecimal() else name.lower().rstrip("/")
            for name in as_names(cases)
        ] or [case_of(stem) or stem for stem in stems]
        return cls(tuple(sorted(set(names))), stems, *rules)

    def __post_init__(self) -> None:
        for name in ("min_age", "min_seizure_s"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 0)
        if self.files_per_person is not None:
            check_number("files_per_person", self.files_per_person, 1, whole=True)

    def wants(self, name: str) -> bool:
        return not self.files or any(_cut_from(name, stem) for stem in self.files)

    def check_cases(self, known: Iterable[str], place: object) -> None:
        known = sorted(known)
        if unknown := [case for case in self.cases if case not in known]:
            raise InputError(
                f"{place} has no case {some(unknown)}: choose among {', '.join(known)}"
            )

    def check(self, found: Mapping[str, Sequence[Path]], root: Path) -> None:
        """Refuse names that match nothing."""
        self.check_cases(found, root)
        names = [path.name for case in self.cases for path in found[case]]
        if unknown := [s for s in self.files if not any(_cut_from(name, s) for name in names)]:
            raise InputError(
                f"{root} has no file {some(unknown)} in {some(self.cases)}: "
                f"set data.files to names such as {Path(names[0]).stem}"
            )

    def choose_cases(self, found: Iterable[str], database: Path, problems: Problems) -> list[str]:
        cases = list(self.cases or found)
        if self.min_age is None:
            return cases
        table = database / "SUBJECT-INFO"
        if not table.is_file():
            problems.warn(f"{database} has no SUBJECT-INFO, so data.min_age is not applied")
            return cases
        ages = read_ages(table)
        if unknown := [case for case in cases if case not in ages]:
            problems.warn(f"{table} gives no age for {some(unknown)}: left out by data.min_age")
        return [case for case in cases if case in ages and ages[case] >= self.min_age]

    def choose_entries(self, entries: Sequence[Entry]) -> list[Entry]:
        taken: Counter[str | None] = Counter()
        chosen = []
        for entry in entries:
            # The whole file goes: kept without its label, a short seizure would be background.
            if any(seizure.duration < (self.min_seizure_s or 0) for seizure in entry.seizures):
                continue
            if self.seizure_files_only and not entry.seizures:
                continue
            taken[entry.person] += 1
            if self.files_per_person is None or taken[entry.person] <= self.files_per_person:
                chosen.append(entry)
        return chosen


def _cut_from(name: str, stem: str) -> bool:
    """Whether a file is `stem` or an excerpt of it. chb02_16+ is not chb02_16."""
    return name.lower().startswith((f"{stem}.", f"{stem}_"))

"""One person's recordings and seizures on a single clock, across files and gaps."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from itertools import groupby

import numpy as np

from seiztrain.datasets.base import Dataset, Entry
from seiztrain.io.recording import Span
from seiztrain.io.signal import whole_seconds

# Sessions that share no clock are laid this far apart, beyond the reach of any rule.
SESSION_GAP_S = 30 * 86_400
# Headers may overlap by this much through rounding and drift. Any more, and their clock is wrong.
_SLACK_S = 60


class Timeline:
    """Times are seconds from the start of the first recording."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = sorted(entries, key=_place_in_time)
        self.starts: dict[str, int] = {}
        self.session_starts: list[int] = []
        self.clockless = False  # whether some recordings could not be placed among the others
        end = -SESSION_GAP_S
        for _, group in groupby(self.entries, key=lambda entry: entry.timeline):
            own = list(group)
            offsets = _offsets(own)
            self.clockless |= offsets is None or (
                len(entries) > 1 and own[0].timeline == own[0].name
            )
            for number, entry in enumerate(own):
                if offsets is None or not number:
                    self.session_starts.append(end + SESSION_GAP_S)
                start = max(end, self.session_starts[-1] + (offsets[number] if offsets else 0))
                self.starts[entry.name], end = start, start + int(entry.recording.duration + 1e-6)
        self.seizures = [
            Span(self.starts[entry.name] + onset, self.starts[entry.name] + stop)
            for entry in self.entries
            for onset, stop in entry.seizures
        ]

    @cached_property
    def recorded(self) -> np.ndarray:
        """The time of every whole second of EEG, in order."""
        return np.concatenate(
            [
                self.starts[entry.name] + np.arange(seconds.start, seconds.stop)
                for entry in self.entries
                for seconds in map(whole_seconds, entry.recording.stretches)
            ]
        )

    def entry_at(self, times: np.ndarray) -> np.ndarray:
        """For times that were recorded, their places in `entries`."""
        return np.searchsorted(list(self.starts.values()), times, side="right") - 1

    def hours(self, times: np.ndarray) -> np.ndarray:
        """Times for a plot, on which each session follows straight on from the last."""
        sessions = np.searchsorted(self.session_starts, times, side="right") - 1
        return (times - SESSION_GAP_S * sessions) / 3600


def timelines(dataset: Dataset) -> dict[str, Timeline]:
    return {
        person: Timeline([entry for entry in dataset.entries if entry.person == person])
        for person in dataset.people
    }


def _place_in_time(entry: Entry) -> tuple[str, datetime]:
    # Recordings that each have a timeline of their own keep the order that they came in.
    if entry.timeline == entry.name:
        return "", datetime.max
    return entry.timeline, entry.recording.start or datetime.max


def _offsets(entries: Sequence[Entry]) -> list[int] | None:
    """Each start, counted from the first; None if one is unknown or falls in another recording."""
    if len(entries) == 1:
        return [0]
    starts = [entry.recording.start for entry in entries if entry.recording.start]
    if len(starts) < len(entries):
        return None
    offsets = [round((start - starts[0]).total_seconds()) for start in starts]
    room = np.diff(offsets) - [entry.recording.duration for entry in entries[:-1]]
    return offsets if (room >= -_SLACK_S).all() and np.diff(offsets).all() else None

"""From a file's channels, at their rates, to whole seconds of a montage at one rate."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from seiztrain.errors import InputError, warn
from seiztrain.io.montage import Terms, check, derive, require_derivations, sources
from seiztrain.io.quality import FlatWatch
from seiztrain.io.recording import Channel, Recording, Span
from seiztrain.io.resample import Resampler

__all__ = ["Conditioner", "FlatWatch", "read_seconds", "read_segment", "whole_seconds"]

_STILL_UV = 1e-6
_ROUNDING_S = 2e-7  # times are kept to seven decimals


class Conditioner:
    """For samples that arrive in pieces; gives exactly what `read_seconds` gives for a file."""

    def __init__(
        self,
        channels_in: Sequence[Channel],
        channels: Sequence[str],
        rate: int,
        allow_missing: bool = False,
    ) -> None:
        labels = [channel.label for channel in channels_in]
        self._plan = require_derivations("the stream", labels, channels, allow_missing)
        self._sources = sources(self._plan)
        rates = {channels_in[index].rate for index in self._sources}
        if len(rates) > 1 or not min(rates) > 0:
            raise InputError("the stream: its EEG channels must share one regular sampling rate")
        self._resampler = Resampler(len(self._sources), rates.pop(), int(rate))
        self.delay_s = self._resampler.delay_s  # how long after its end a second comes out

    def push(self, samples: np.ndarray) -> np.ndarray:
        """(in_channels, n) in microvolts -> (seconds, channels, rate); maybe no seconds."""
        return self._derived(self._resampler.push(samples[self._sources]))

    def flush(self) -> np.ndarray:
        """The seconds still held back. What is pushed next starts a new stretch."""
        return self._derived(self._resampler.flush())

    def _derived(self, seconds: np.ndarray) -> np.ndarray:
        return _montage(dict(zip(self._sources, seconds, strict=True)), self._plan)


def read_seconds(
    recording: Recording,
    channels: Sequence[str],
    rate: int,
    *,
    chunk_s: int = 60,
    allow_missing: bool = False,
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield (first second, float32 (seconds, channels, rate) in microvolts); a jump is a gap."""
    if rate != int(rate) or rate < 1 or chunk_s < 1:
        raise ValueError(f"rate and chunk_s must be whole and positive, not {rate} and {chunk_s}")
    plan = check(recording, channels, allow_missing)
    # A dead electrode does not show in its pairs, which then carry its neighbours' signals.
    electrodes = sources([terms for terms in plan if len(terms) > 1])
    watch = FlatWatch([recording.channels[index].label for index in electrodes])
    for stretch in range(len(recording.stretches)):
        for first, signals in _read_stretch(recording, stretch, sources(plan), int(rate), chunk_s):
            if electrodes:
                watch.mark("flat", first, _dead([signals[index] for index in electrodes]))
            yield first, _montage(signals, plan)
    for warning in watch.warnings():
        warn(f"{recording.path}: {warning}")


def read_segment(recording: Recording, channels: Sequence[str]) -> np.ndarray:
    """A short recording whole, at its own rate: float32 (channels, samples)."""
    plan = check(recording, channels)
    needed = sources(plan)
    rates = {recording.channels[index].rate for index in needed}
    if len(rates) > 1 or len(recording.stretches) > 1:
        raise InputError(f"{recording.path}: a segment must have one sampling rate and no gaps")
    samples = recording.read(needed, 0, 0, round(recording.stretches[0].duration * rates.pop()))
    return _montage(dict(zip(needed, samples[:, None], strict=True)), plan)[0]


def whole_seconds(stretch: Span) -> range:
    """The seconds of the recording's clock that `read_seconds` gives for a stretch."""
    return range(math.ceil(stretch.start - _ROUNDING_S), math.floor(stretch.stop + _ROUNDING_S))


def _read_stretch(
    recording: Recording, stretch: int, needed: list[int], rate: int, chunk_s: int
) -> Iterator[tuple[int, dict[int, np.ndarray]]]:
    """Yield (first second, {channel index: (seconds, rate)}), whatever rates the channels have."""
    groups: dict[float, list[int]] = {}
    for index in needed:
        groups.setdefault(recording.channels[index].rate, []).append(index)
    streams = [_read_group(recording, stretch, group, rate, chunk_s) for group in groups.values()]
    order = [index for group in groups.values() for index in group]
    firsts = whole_seconds(recording.stretches[stretch])[::chunk_s]
    for first, *blocks in zip(firsts, *streams, strict=True):
        yield first, dict(zip(order, (row for block in blocks for row in block), strict=True))


def _read_group(
    recording: Recording, stretch: int, group: list[int], rate: int, chunk_s: int
) -> Iterator[np.ndarray]:
    """Yield (channels, chunk_s, rate) for channels of one rate; the last chunk may be shorter."""
    span, rate_in = recording.stretches[stretch], recording.channels[group[0]].rate
    seconds = whole_seconds(span)
    total = round(span.duration * rate_in)
    position = math.floor((seconds.start - span.start + _ROUNDING_S) * rate_in)
    skipped = position
    resampler = Resampler(len(group), rate_in, rate)
    ready = np.empty((len(group), 0, rate))
    for done in range(0, len(seconds), chunk_s):
        count = min(chunk_s, len(seconds) - done)
        while ready.shape[1] < count:
            if position < total:
                wanted = skipped + math.ceil((done + count + resampler.delay_s) * rate_in)
                stop = min(max(wanted, position + 1), total)
                more = resampler.push(recording.read(group, stretch, position, stop))
                position = stop
            elif not (more := resampler.flush()).size:
                raise InputError(f"{recording.path}: holds fewer samples than its header claims")
            ready = np.concatenate([ready, more], axis=1) if ready.size else more
        yield ready[:, :count]
        ready = ready[:, count:]


def _dead(electrodes: list[np.ndarray]) -> np.ndarray:
    """(seconds, electrodes): flat while others are not."""
    with np.errstate(invalid="ignore"):
        flat = np.stack([abs(rows[:, 0] - rows[:, -1]) < _STILL_UV for rows in electrodes], axis=1)
        for suspects, rows in zip(flat.T, electrodes, strict=True):
            suspects[suspects.copy()] = np.ptp(rows[suspects], axis=1) < _STILL_UV
    return flat & ~flat.all(axis=1, keepdims=True)


def _montage(signals: dict[int, np.ndarray], plan: Sequence[Terms]) -> np.ndarray:
    """{channel index: (seconds, rate)} -> float32 (seconds, channels, rate)."""
    count, rate = next(iter(signals.values())).shape
    seconds = np.empty((count, len(plan), rate), np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        for channel, terms in enumerate(plan):
            seconds[:, channel] = derive(signals, terms) if terms else np.nan
    if (infinite := np.isinf(seconds)).any():
        seconds[infinite] = np.nan
    return seconds

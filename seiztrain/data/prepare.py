"""Fill the cache for a data set, on all cores, and open it as a store."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from filelock import FileLock

from seiztrain import __version__
from seiztrain.data.cache import Frames, Slot, digest
from seiztrain.data.framing import Framer, Framing, best_device
from seiztrain.data.parallel import run_jobs
from seiztrain.data.store import Store
from seiztrain.datasets.base import Entry
from seiztrain.errors import InputError, warn
from seiztrain.io.montage import available
from seiztrain.io.signal import FlatWatch, read_seconds, read_segment
from seiztrain.progress import track

_SEGMENTS_AT_ONCE = 50
_WORTH_PROCESSES_S = 8 * 3600
_WARNINGS_SHOWN = 10


def prepare(entries: Sequence[Entry], framing: Framing, cache_dir: Path) -> Store:
    cache = cache_dir / "frames" / digest(__version__ + framing.identity())
    slots = [Slot(cache, entry) for entry in entries]
    if framing.layout.segments:
        with FileLock(cache / "lock"):
            _prepare_segments(entries, slots, framing)
    else:
        _prepare_recordings(entries, slots, framing)
    prepared = [_written(slot) for slot in slots]
    warnings = [line for frames in prepared for line in frames.warnings]
    for line in warnings[:_WARNINGS_SHOWN]:
        warn(line)
    if len(warnings) > _WARNINGS_SHOWN:
        warn(f"{len(warnings) - _WARNINGS_SHOWN} more such warnings are in the report")
    if not any(len(frames.seconds) for frames in prepared):
        raise InputError("no recording has a usable second: all are flat, NaN or too short")
    return Store(entries, prepared)


def _prepare_recordings(entries: Sequence[Entry], slots: list[Slot], framing: Framing) -> None:
    missing = [pair for pair in zip(entries, slots, strict=True) if pair[1].read() is None]
    jobs = [partial(_prepare_recording, entry, slot, framing) for entry, slot in missing]
    much = sum(entry.recording.duration for entry, _ in missing) >= _WORTH_PROCESSES_S
    on_cpu = framing.features is None or best_device().type == "cpu"  # CUDA does not survive a fork
    for _ in track(run_jobs(jobs, may_fork=much and on_cpu), "Preparing", len(jobs)):
        pass


def _prepare_recording(entry: Entry, slot: Slot, framing: Framing) -> None:
    channels, rate = framing.layout.channels, framing.layout.samples
    warnings: list[str] = []

    def chunks() -> Iterator[tuple[int, np.ndarray]]:
        given = available(entry.recording, channels)
        present = [channel in given for channel in channels]
        framer, watch = Framer(framing), FlatWatch(given)
        for first, signal in read_seconds(
            entry.recording, channels, rate, chunk_s=120, allow_missing=framing.any_channels
        ):
            watch.feed(first, signal if all(present) else signal[:, present])
            for second, frames in framer.push(first, signal):
                yield second, frames.cpu().numpy()
        warnings.extend(f"{entry.name}: {line}" for line in watch.warnings())

    with slot.lock():
        if slot.read() is None:  # another job may have done it meanwhile
            slot.write(chunks(), framing.features is None, warnings)


def _prepare_segments(entries: Sequence[Entry], slots: list[Slot], framing: Framing) -> None:
    missing = [index for index, slot in enumerate(slots) if slot.read() is None]
    starts = range(0, len(missing), _SEGMENTS_AT_ONCE)
    for start in track(starts, "Preparing", len(starts)):
        batch = missing[start : start + _SEGMENTS_AT_ONCE]
        signal = [read_segment(entries[i].recording, framing.layout.channels) for i in batch]
        for index, frame in zip(batch, framing.compute(np.stack(signal)).cpu(), strict=True):
            if not frame.isfinite().all():
                raise InputError(f"{entries[index].name} is flat or holds NaN: replace the file")
            slots[index].write([(0, frame[None].numpy())], framing.features is None, [])


def _written(slot: Slot) -> Frames:
    frames = slot.read()
    if frames is None:
        raise InputError(f"{slot.folder} changed while it was being prepared: run again")
    return frames

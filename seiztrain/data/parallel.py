"""Run jobs side by side on torch's share of the cores. They are called for what they write."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import torch
from torch.utils.data import DataLoader, Dataset

from seiztrain.errors import InputError

Job = Callable[[], None]


def run_jobs(jobs: Sequence[Job], may_fork: bool) -> Iterator[None]:
    """Yield once for each finished job. Threads start at once, but share Python's lock."""
    workers = min(torch.get_num_threads(), len(jobs))
    if may_fork and workers > 1 and sys.platform == "linux":
        yield from _in_processes(jobs, workers)
    elif jobs:
        yield from _in_threads(jobs, workers)


def _in_threads(jobs: Sequence[Job], workers: int) -> Iterator[None]:
    threads = torch.get_num_threads()
    share = (threads // workers,)
    pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=share)
    try:
        yield from pool.map(lambda job: job(), jobs)
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)


@dataclass
class _Jobs(Dataset[Exception | None]):
    jobs: Sequence[Job]

    def __len__(self) -> int:
        return len(self.jobs)

    def __getitem__(self, index: int) -> Exception | None:
        try:
            return self.jobs[index]()
        except (InputError, OSError) as error:
            return error  # raised in the worker, it would arrive wrapped in a traceback


def _in_processes(jobs: Sequence[Job], workers: int) -> Iterator[None]:
    # Loader workers, unlike a process pool's, end when their parent is killed.
    for error in DataLoader(
        _Jobs(jobs), batch_size=None, num_workers=workers, multiprocessing_context="fork"
    ):
        if error:
            raise error
        yield None

"""Compile the kernel once per machine, and share its tasks among threads."""

import functools
import math
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import FunctionType

import numba
import numpy as np
import torch
from numba import types

from senergy.cpu import kernel
from senergy.limits import SAFE_MAGNITUDES

# Work is counted in coordinate differences: some 10 ** 10 a second on one core.
WORK_FOR_A_THREAD = 10**7
WORK_BETWEEN_INTERRUPTS = 10**9
CHUNKS_PER_THREAD = 4


def log_sums(clouds: torch.Tensor, s: Sequence[float], steps: Sequence[int]) -> torch.Tensor:
    """As `plain.log_sums`, but NaN for a cloud with magnitudes that are not safe to square."""
    if steps[0] != 1:  # most distances would go unused, so there is nothing to share
        return torch.cat([log_sums(clouds[:, ::step], s, [1]) for step in steps], dim=2)
    if len(clouds) == 0:
        return torch.empty(0, len(s), len(steps), dtype=torch.float64)

    points = clouds.numpy(force=True)
    count, n, d = points.shape
    blocks = math.ceil(n / kernel.COLUMNS)
    tasks = count * blocks
    sums = np.full((tasks, len(steps), len(s)), -np.inf)
    run_tasks = compiled(points.dtype)
    limits = np.array(SAFE_MAGNITUDES[clouds.dtype])
    problem = points, np.array(s, np.float64), np.array(steps, np.intp), limits

    def run(first: int, stop: int) -> None:
        run_tasks(*problem, first, stop, sums, *_scratch(n, d, len(steps), points.dtype))

    work = count * (n + kernel.PANEL) ** 2 // 2 * (d + 4 * len(s))
    threads = max(1, min(torch.get_num_threads(), tasks, work // WORK_FOR_A_THREAD))
    chunks = max(CHUNKS_PER_THREAD * threads if threads > 1 else 1, work // WORK_BETWEEN_INTERRUPTS)
    edges = sorted({tasks * chunk // chunks for chunk in range(chunks + 1)})
    if threads == 1:
        list(map(run, edges, edges[1:]))
    else:
        # No thread outlives the call, so a later fork inherits no lock and no dead pool.
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, edges, edges[1:]))

    by_block = torch.from_numpy(sums).view(count, blocks, len(steps), len(s))
    return (by_block.logsumexp(1) if blocks > 1 else by_block[:, 0]).mT


def _scratch(n: int, d: int, steps: int, dtype: np.dtype) -> tuple[np.ndarray, ...]:
    """The kernel's triangle, panels, buffers and cursors."""
    whole_tiles = kernel.ROWS * kernel.PANEL
    packed = math.ceil(math.ceil(n / kernel.PANEL) * kernel.PANEL * d / whole_tiles) * whole_tiles
    memory = np.empty(packed + steps * kernel.BUFFER + 64, dtype)
    memory = memory[-memory.ctypes.data % 64 // dtype.itemsize :]  # start on a cache line
    panels, buffers = memory[:packed], memory[packed : packed + steps * kernel.BUFFER]
    panels[-whole_tiles:] = 0
    cursors = np.empty((3, steps), np.intp)
    return kernel.TRIANGLE.astype(dtype), panels, buffers.reshape(steps, -1), cursors


@functools.cache
def compiled(dtype: np.dtype, cache: bool = True) -> Callable[..., None]:
    real, reals, whole = numba.from_dtype(dtype), types.float64[::1], types.intp
    problem = real[:, :, :], reals, whole[::1], reals
    scratch = real[::1], real[::1], real[:, ::1], whole[:, ::1]
    signature = types.none(*problem, whole, whole, types.float64[:, :, ::1], *scratch)

    # Numba names its cache files after the function and watches only that function's file.
    # This name follows all the sources, and keeps parallel jobs' dtypes out of one index.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function = FunctionType(kernel.run_tasks.__code__, vars(kernel))
    function.__qualname__ = f"run_tasks_{dtype}_{zlib.crc32(sources):08x}"
    try:
        return numba.njit(signature, nogil=True, cache=cache, error_model="numpy")(function)
    except Exception:
        if not cache:
            raise
        return compiled(dtype, cache=False)  # the cache is damaged, or cannot be written

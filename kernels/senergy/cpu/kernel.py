"""The pass over a cloud's pairs.

A task is one cloud's pairs i < j for a block of COLUMNS values of j. Strips of ROWS values of i
are turned into inverse distances, which wait in a buffer that fits the L1 cache until every s
takes its powers from there. Each decimation copies its own pairs out of the same strip.
"""

import numpy as np

from senergy.cpu import tile
from senergy.cpu.powers import add_powers, jit
from senergy.cpu.tile import ROWS

PANEL = 16  # points packed side by side, a coordinate at a time: (n / PANEL, d, PANEL)
COLUMNS = 256
STRIP = ROWS * COLUMNS
BUFFER = 2 * STRIP

# Sums of squares start from a window on this, so that j <= i is NaN and costs no branch.
TRIANGLE = np.array([np.nan] * (PANEL + 1) + [0.0] * (2 * PANEL))


def run_tasks(
    clouds: np.ndarray,  # (clouds, n, d), any strides
    s: np.ndarray,
    steps: np.ndarray,  # the first is 1
    limits: np.ndarray,  # the range of magnitudes that is safe to square
    first: int,
    stop: int,
    log_sums: np.ndarray,  # (clouds * blocks, steps, s), from -inf
    triangle: np.ndarray,
    panels: np.ndarray,
    buffers: np.ndarray,  # (steps, BUFFER)
    cursors: np.ndarray,  # (4, steps)
) -> None:
    _, n, d = clouds.shape
    blocks = (n + COLUMNS - 1) // COLUMNS
    is_safe = False
    for task in range(first, stop):
        cloud, block = task // blocks, task % blocks
        if task == first or block == 0:
            is_safe = _pack(clouds[cloud], panels, limits)
        if is_safe:
            left = (blocks - 1 - block) * COLUMNS  # the longest task first
            right = min(left + COLUMNS, n)
            _sum_block(panels, d, left, right, s, steps, log_sums[task], triangle, buffers, cursors)
        else:
            for k in range(len(steps)):
                for e in range(len(s)):
                    log_sums[task, k, e] = np.nan


@jit
def _address(point: int, d: int) -> int:
    return (point & -PANEL) * d + (point & (PANEL - 1))


@jit
def _pack(cloud: np.ndarray, panels: np.ndarray, limits: np.ndarray) -> bool:
    """Copy a cloud into panels, and say whether all its magnitudes are zero or within limits."""
    n, d = cloud.shape
    lanes = tile.lanes(panels)
    copied = 0
    if cloud.strides[0] == cloud.itemsize:
        copied = n & -PANEL
        for k in range(d):
            for i in range(0, copied, lanes):
                tile.store(panels, _address(i, d) + k * PANEL, 0, tile.load(cloud[:, k], i, 0))
    for i in range(copied, n):
        at = _address(i, d)
        for k in range(d):
            panels[np.uintp(at + k * PANEL)] = cloud[np.uintp(i), np.uintp(k)]

    _pad(panels, n, d, 0.0)
    unsafe = tile.zeros(panels)
    for at in range(0, len(panels), ROWS * lanes):
        size = abs(tile.load(panels, at, lanes))
        unsafe = tile.where(limits[1] > size, unsafe, 1)
        unsafe = tile.maximum(unsafe, tile.where(limits[0] > size, size, 0))
    _pad(panels, n, d, np.nan)
    return tile.largest(unsafe) == 0


@jit
def _pad(panels: np.ndarray, n: int, d: int, value: float) -> None:
    for k in range(d):
        for lane in range(-n & (PANEL - 1)):
            panels[np.uintp(_address(n, d) + k * PANEL + lane)] = value


@jit
def _sum_block(
    panels: np.ndarray,
    d: int,
    left: int,
    right: int,
    s: np.ndarray,
    steps: np.ndarray,
    log_sums: np.ndarray,
    triangle: np.ndarray,
    buffers: np.ndarray,
    cursors: np.ndarray,
) -> None:
    lanes = tile.lanes(panels)
    # Per step k, counted in points that it keeps: the next row, and this block's columns.
    filled, next_row, first_column, stop_column = cursors[0], cursors[1], cursors[2], cursors[3]
    for k in range(len(steps)):
        filled[k] = next_row[k] = 0
        first_column[k] = (left + steps[k] - 1) // steps[k]
        stop_column[k] = (right + steps[k] - 1) // steps[k]

    for top in range(0, right - 1, ROWS):
        start = max(left, top & -lanes)
        width = (right - start + lanes - 1) & -lanes
        strip = buffers[0, filled[0] :]
        _inverse_distances(panels, d, top, start, width, triangle, strip)
        filled[0] += ROWS * width

        for k in range(1, len(steps)):
            while next_row[k] * steps[k] < top + ROWS:
                column = max(next_row[k] + 1, first_column[k])
                at = (next_row[k] * steps[k] - top) * width + column * steps[k] - start
                count = max(stop_column[k] - column, 0)
                _copy(strip, at, min(steps[k], COLUMNS), buffers[k], filled[k], count)
                filled[k] += count
                next_row[k] += 1
                if filled[k] > BUFFER - 2 * COLUMNS:
                    add_powers(buffers[k], filled[k], s, log_sums[k])
                    filled[k] = 0
        if filled[0] > BUFFER - STRIP:
            add_powers(buffers[0], filled[0], s, log_sums[0])
            filled[0] = 0

    for k in range(len(steps)):
        add_powers(buffers[k], filled[k], s, log_sums[k])


@jit
def _copy(
    source: np.ndarray, at: int, stride: int, target: np.ndarray, to: int, count: int
) -> None:
    """Copy in runs of ROWS, which saves branches; the surplus stays within the buffers."""
    for run in range(0, count, ROWS):
        for i in range(ROWS):
            target[np.uintp(to + run + i)] = source[np.uintp(at + (run + i) * stride)]


@jit
def _inverse_distances(
    panels: np.ndarray,
    d: int,
    top: int,
    start: int,
    width: int,
    triangle: np.ndarray,
    strip: np.ndarray,
) -> None:
    """strip[i - top, j - start] = 1 / |x_i - x_j|, or 0 if j <= i, j >= n or they coincide."""
    rows = _address(top, d)
    for j in range(start, start + width, tile.lanes(panels)):
        columns = _address(j, d)
        squares = tile.load(triangle, PANEL + min(j - top, ROWS), -1)
        for k in range(0, d * PANEL, PANEL):
            gap = tile.load(panels, columns + k, 0) - tile.broadcast(panels, rows + k, 1)
            squares = squares + gap * gap
        tile.store(strip, j - start, width, tile.where(squares > 0, tile.rsqrt(squares), 0))

"""Sums of powers of a buffer of inverse distances, in the log domain."""

import math
from typing import Any

import numba
import numpy as np

from senergy.cpu import tile
from senergy.cpu.tile import ROWS

# Nothing here allocates, and without Numba's runtime no call counts references.
_OPTIONS: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
jit: Any = numba.njit(error_model="numpy", **_OPTIONS)

LARGEST_WHOLE_POWER = 256
# Terms below 2 ** this of the largest cannot change a sum, and denormals are very slow.
NEGLIGIBLE = -100.0

# log2((1 + z) / (1 - z)) / z in powers of z ** 2, and 2 ** f in powers of f
LOG2_SERIES = np.array([2 / math.log(2) / (2 * k + 1) for k in range(10)])
EXP2_SERIES = np.array([math.log(2) ** k / math.factorial(k) for k in range(13)])


@jit
def add_powers(buffer: np.ndarray, count: int, s: np.ndarray, log_sums: np.ndarray) -> None:
    """Add the sum of buffer[:count] ** s[e] to exp(log_sums[e]). Zeros are skipped."""
    lanes = tile.lanes(buffer)
    while count % (ROWS * lanes):
        buffer[count] = 0
        count += 1
    tops = tile.zeros(buffer)
    for at in range(0, count, ROWS * lanes):
        tops = tile.maximum(tops, tile.load(buffer, at, lanes))
    top = np.float64(tile.largest(tops))
    if top == 0:
        return

    log_top = math.log(top)
    for e in range(len(s)):
        if s[e] <= LARGEST_WHOLE_POWER and s[e] == int(s[e]):
            relative = _sum_whole_powers(buffer, count, top, int(s[e]))
        else:
            relative = _sum_real_powers(buffer, count, top, min(s[e], 1e30))  # fits a float32
        new, old = s[e] * log_top + math.log(relative), log_sums[e]
        if old > -math.inf:
            new = max(new, old) + math.log1p(math.exp(-abs(new - old)))
        log_sums[e] = new


@jit
def _sum_whole_powers(buffer: np.ndarray, count: int, top: float, s: int) -> float:
    """The sum of (buffer / top) ** s, by repeated squaring."""
    lanes, sums = tile.lanes(buffer), tile.zeros(buffer)
    if s == 1:
        for at in range(0, count, ROWS * lanes):
            sums = sums + tile.load(buffer, at, lanes)
        return tile.total(sums) / top

    second_bit = 1
    while 4 * second_bit <= s:
        second_bit *= 2
    floor = top * math.exp(NEGLIGIBLE * math.log(2) / s)
    for at in range(0, count, ROWS * lanes):
        x = tile.load(buffer, at, lanes)
        x = tile.where(x > floor, x * (1 / top), 0)
        power, bit = x, second_bit
        while bit:
            power = power * power
            if s & bit:
                power = power * x
            bit >>= 1
        sums = sums + power
    return np.float64(tile.total(sums))


@jit
def _sum_real_powers(buffer: np.ndarray, count: int, top: float, s: float) -> float:
    """The sum of (buffer / top) ** s, as 2 ** (s log2 x) with both functions by series."""
    lanes, sums = tile.lanes(buffer), tile.zeros(buffer)
    is_single = lanes * 4 == tile.REGISTER_BYTES
    log_terms, exp_terms = (4, 7) if is_single else (len(LOG2_SERIES), len(EXP2_SERIES))
    for at in range(0, count, ROWS * lanes):
        x = tile.load(buffer, at, lanes)
        whole = tile.floor_log2(x * (math.sqrt(2) / top))
        near = tile.two_to_the(whole) * top  # within a factor sqrt(2) of x
        z = (x - near) / (x + near)
        series = tile.zeros(buffer)
        for k in range(log_terms - 1, -1, -1):
            series = series * (z * z) + LOG2_SERIES[k]
        exponent = tile.maximum((series * z + whole) * s, NEGLIGIBLE)

        whole = tile.nearest_whole(exponent)
        series = tile.zeros(buffer)
        for k in range(exp_terms - 1, -1, -1):
            series = series * (exponent - whole) + EXP2_SERIES[k]
        sums = sums + tile.where(x > 0, series * tile.two_to_the(whole), 0)
    return np.float64(tile.total(sums))

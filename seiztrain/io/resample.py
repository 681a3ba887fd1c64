"""A stream of samples at any rate to whole seconds at one rate."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

# The filter of scipy.signal.resample_poly: a sinc of 10 lobes a side under a Kaiser window.
LOBES = 10
KAISER_BETA = 5.0
MAX_PHASES = 4096  # odd ratios are placed to this fraction of a sample, and do not drift


class Resampler:
    """Works out each second on its own, so the result cannot depend on how samples arrive."""

    def __init__(self, channels: int, rate_in: float, rate: int) -> None:
        self._rate = rate
        self._per_second = Fraction(rate_in).limit_denominator(10**6)
        self._step = self._per_second / rate  # samples in, per sample out
        self._reach = 0 if self._step == 1 else _reach(self._step)
        self._buffer = np.empty((channels, 0))
        self._buffer_start = -self._reach  # which input sample the buffer begins with
        self._received = 0
        self._seconds_done = 0
        self._lookahead = self._reach + 1 if self._reach else 0
        self.delay_s = self._lookahead / rate_in

    def push(self, samples: np.ndarray) -> np.ndarray:
        """(channels, n) -> (channels, seconds, rate): the seconds that are now complete."""
        samples = np.asarray(samples, np.float64)
        if samples.shape[1]:
            # Holding the edge value, where zeros would make a step of any DC offset.
            held = self._buffer if self._received else samples[:, :1].repeat(self._reach, axis=1)
            self._buffer = np.concatenate([held, samples], axis=1) if held.size else samples
            self._received += samples.shape[1]
        return self._emit(self._received - self._lookahead)

    def flush(self) -> np.ndarray:
        """The last whole seconds. What is pushed next starts a new stretch."""
        held = self._buffer[:, -1:].repeat(self._reach + 1, axis=1)
        self._buffer = np.concatenate([self._buffer, held], axis=1)
        seconds = self._emit(self._received + Fraction(1, 40))  # times and rates are rounded
        self._buffer = self._buffer[:, :0]
        self._buffer_start, self._received, self._seconds_done = -self._reach, 0, 0
        return seconds

    def _emit(self, usable: int | Fraction) -> np.ndarray:
        first = self._seconds_done
        count = max(usable // self._per_second - first, 0)
        shape = (len(self._buffer), count, self._rate)
        if not self._reach or not count:
            seconds = self._buffer[:, : count * self._rate].reshape(shape)
        else:
            seconds = np.empty(shape)
            for second in range(count):
                sample, fraction = divmod((first + second) * self._per_second, 1)
                weights = _one_second(self._step, self._rate, fraction)
                at = sample - self._reach + 1 - self._buffer_start
                seconds[:, second] = (weights @ self._buffer[:, at : at + weights.shape[1]].T).T
        self._seconds_done += count
        keep_from = math.floor(self._seconds_done * self._per_second) - self._reach
        self._buffer = self._buffer[:, keep_from - self._buffer_start :].copy()
        self._buffer_start = keep_from
        return seconds


def _reach(step: Fraction) -> int:
    """How many input samples the filter takes on each side."""
    return math.ceil(LOBES * max(step, Fraction(1)))


@lru_cache(maxsize=4)
def _one_second(step: Fraction, rate: int, offset: Fraction) -> Any:
    """The filter as a sparse (rate, input samples) matrix: sparse, a NaN stays local."""
    from scipy.sparse import csr_array

    taps = _taps(step)
    phases, width = taps.shape
    positions = np.rint(float(offset * phases) + np.arange(rate) * float(step * phases))
    before, phase = np.divmod(positions.astype(np.int64), phases)
    columns = before[:, None] + np.arange(width)
    return csr_array(
        (taps[phase].ravel(), columns.ravel(), np.arange(rate + 1) * width),
        shape=(rate, before[-1] + width),
    )


@lru_cache(maxsize=4)
def _taps(step: Fraction) -> np.ndarray:
    """(phases, taps): the weights of the input samples around an output sample."""
    stretch, reach = max(float(step), 1.0), _reach(step)
    phases = min(step.denominator, math.ceil(MAX_PHASES / stretch))
    lobes = (np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases) / stretch
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (lobes / LOBES) ** 2, 0)))
    taps = np.where(np.abs(lobes) < LOBES, np.sinc(lobes) * window, 0)
    # Each phase sums to 1, or a DC offset would come out as a ripple.
    return taps / taps.sum(axis=1, keepdims=True)

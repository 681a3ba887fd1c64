"""T-tests and ranks that say why when they are undefined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp, stdtr, stdtrit

TRIMMED_SHARE = 0.1


@dataclass(frozen=True)
class Sample:
    """All that a t-test needs of some values. Samples add up as if their values were pooled."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # about the mean

    @classmethod
    def of(cls, values: np.ndarray | Sequence[float]) -> Self:
        array = np.asarray(values, np.float64)
        if not len(array):
            return cls()
        return cls(len(array), float(array.mean()), float(array.var()) * len(array))

    def __add__(self, other: "Sample") -> "Sample":
        count, gap = self.count + other.count, other.mean - self.mean
        share = other.count / max(count, 1)
        squares = self.squares + other.squares + gap**2 * self.count * share
        return Sample(count, self.mean + gap * share, squares)

    @property
    def variance_of_mean(self) -> float:
        return self.squares / (self.count - 1) / self.count


@dataclass(frozen=True)
class Estimate:
    """A mean or a difference, its 95% interval and two-sided p; `reason` explains any None."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    t: float | None = None
    p: float | None = None
    reason: str = ""

    @property
    def direction(self) -> str | None:
        if self.low is None or self.high is None:
            return None
        return "falls" if self.high < 0 else "rises" if self.low > 0 else "unclear"


def welch(seizure: Sample, background: Sample, units: tuple[str, str]) -> Estimate:
    """Seizure minus background, without taking their variances as equal. `units` name a value."""
    samples = seizure, background
    for sample, unit in zip(samples, units, strict=True):
        if not sample.count:
            return Estimate(reason=f"no {unit}")
    difference = seizure.mean - background.mean
    for sample, unit in zip(samples, units, strict=True):
        if sample.count == 1:
            return Estimate(difference, reason=f"only one {unit}")
    return _t_test(difference, samples)


def one_sample(values: Sequence[float], unit: str) -> Estimate:
    """Is the mean 0? On differences, this is the paired test."""
    sample = Sample.of(values)
    if not sample.count:
        return Estimate(reason=f"no {unit}")
    if sample.count == 1:
        return Estimate(sample.mean, reason=f"only one {unit}")
    return _t_test(sample.mean, [sample])


def _t_test(value: float, samples: Sequence[Sample]) -> Estimate:
    variance = sum(sample.variance_of_mean for sample in samples)
    error = math.sqrt(variance)
    if error <= 1e-12 * max(abs(sample.mean) for sample in samples):
        return Estimate(value, reason="the values do not vary")
    freedom = 1 / sum((s.variance_of_mean / variance) ** 2 / (s.count - 1) for s in samples)
    reach, t = float(stdtrit(freedom, 0.975)) * error, value / error
    return Estimate(value, value - reach, value + reach, t, float(2 * stdtr(freedom, -abs(t))))


def share_lower(seizure: np.ndarray, background: np.ndarray) -> float | None:
    """The AUROC of a low value: how often a seizure's second lies below a background second.

    >>> share_lower(np.array([1, 3]), np.array([2, 3]))
    0.625
    """
    if not (len(seizure) and len(background)):
        return None
    ordered = np.sort(background)
    below = ordered.searchsorted(seizure, "left") + ordered.searchsorted(seizure, "right")
    return float(1 - below.mean() / 2 / len(ordered))


def log_trimmed_mean(logs: np.ndarray) -> float | None:
    """The log of the mean of exp(logs), without the lowest tenth and the highest."""
    if not len(logs):
        return None
    cut = int(TRIMMED_SHARE * len(logs))
    kept = np.sort(logs)[cut : len(logs) - cut].astype(np.float64)
    return float(logsumexp(kept)) - math.log(len(kept))

"""An independent answer, and the clouds that every back end must get right."""

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import logsumexp

EXPONENTS = [1, 2, 25, 0.01, 0.5, 7.3, 300]


def reference(points, s):
    """The log energies of (clouds, n, d) in float64: (clouds, len(s))."""
    result = np.full((len(points), len(s)), -np.inf)
    for index, cloud in enumerate(np.asarray(points, np.float64)):
        distances = pdist(cloud)
        logs = np.log(distances[distances > 0])
        if not np.isfinite(cloud).all():
            result[index] = np.nan
        elif len(logs):
            result[index] = [logsumexp(-e * logs) + np.log(2 / len(cloud) ** 2) for e in s]
    return result


def assert_exact(log_energies, expected, s):
    weight = np.maximum(1, s)
    np.testing.assert_allclose(
        np.asarray(log_energies) / weight, expected / weight, rtol=0, atol=1e-5
    )


def walks(count, n, d):
    """Like EEG in microvolts: neighbours in time are near each other."""
    return 10 * np.random.default_rng([count, n, d]).normal(size=(count, n, d)).cumsum(axis=1)


def _altered(index, value):
    points = walks(2, 40, 3)
    points[index] = value
    return points


def _one_close_pair():
    points = walks(1, 70, 18)
    points[0, 66] = points[0, 3] + 1e-3
    return points


CLOUDS = {
    "eeg": walks(2, 256, 23),
    "volts": 1e-6 * walks(1, 65, 18),
    "tesla": 1e-15 * walks(1, 40, 4),
    "huge": 1e25 * walks(1, 40, 4),
    "offset": 1e6 + walks(1, 65, 18),
    "quantised": np.round(walks(2, 70, 2) / 30),
    "repeated": np.tile(walks(1, 11, 4), (1, 4, 1)),
    "close pair": _one_close_pair(),
    "tiny pair": _altered((0, slice(2)), [[0, 0, 1e-30], [0, 0, 0]]),
    "flat": _altered(0, 7.0),
    "nan": _altered((1, 39, 2), np.nan),
    "inf": _altered((0, 0, 0), np.inf),
    "one point": walks(2, 1, 3),
    "two points": walks(2, 2, 1),
    "whole tiles": walks(1, 64, 24),
    "wide": walks(1, 33, 301),
    "long": walks(1, 523, 2),
}

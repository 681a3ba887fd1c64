"""The back end for any device: float64 torch operations, a block of pairs at a time."""

import math
from collections.abc import Iterator, Sequence

import torch

BLOCK_PAIRS = 2**20


def log_sums(clouds: torch.Tensor, s: Sequence[float], steps: Sequence[int]) -> torch.Tensor:
    """Log of the sum of |x_i - x_j| ** -s over i < j: (clouds, n, d) -> (clouds, s, steps)."""
    sums = clouds.new_full((len(clouds), len(s), len(steps)), -math.inf, dtype=torch.float64)
    for k, step in enumerate(steps):
        points = clouds[:, ::step]
        for batch, rows, columns in _blocks(*points.shape[:2]):
            x = points[batch].double()
            # The default mode expands the square, which cancels away the smallest distances.
            distance = torch.cdist(
                x[:, rows], x[:, columns], compute_mode="donot_use_mm_for_euclid_dist"
            )
            distance = distance.triu(1) if rows == columns else distance
            log_distance = distance.masked_fill(distance == 0, math.inf).log()
            for e, exponent in enumerate(s):
                block = torch.logsumexp(-exponent * log_distance, dim=(1, 2))
                sums[batch, e, k] = torch.logaddexp(sums[batch, e, k], block)
        sums[~points.isfinite().flatten(1).all(1), :, k] = math.nan
    return sums


def _blocks(count: int, n: int) -> Iterator[tuple[slice, slice, slice]]:
    side = min(n, math.isqrt(BLOCK_PAIRS))
    together = BLOCK_PAIRS // side**2
    for first in range(0, count, together):
        for i in range(0, n, side):
            for j in range(i, n, side):
                yield slice(first, first + together), slice(i, i + side), slice(j, j + side)

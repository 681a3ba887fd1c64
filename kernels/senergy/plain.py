"""The back end for any device, and every back end's gradient: float64 torch, a block at a time."""

import math
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor

from senergy.limits import SAFE_MAGNITUDES

BLOCK_PAIRS = 2**18
GPU_BLOCK_PAIRS = 2**22


def log_sums(clouds: Tensor, s: Sequence[float], steps: Sequence[int]) -> Tensor:
    """Log of the sum of |x_i - x_j| ** -s over i < j: (clouds, n, d) -> (clouds, s, steps)."""
    sums = clouds.new_full((len(clouds), len(s), len(steps)), -math.inf, dtype=torch.float64)
    for k, step in enumerate(steps):
        for batch, points, scale in _batches(clouds[:, ::step]):
            for _, _, distance in _blocks(points):
                log_distance = distance.log() - scale.log()
                for e, exponent in enumerate(s):
                    block = torch.logsumexp(-exponent * log_distance, dim=(1, 2))
                    sums[batch, e, k] = torch.logaddexp(sums[batch, e, k], block)
            sums[batch, :, k].masked_fill_(~points.isfinite().flatten(1).all(1)[:, None], math.nan)
    return sums


def gradient(
    clouds: Tensor, s: Sequence[float], steps: Sequence[int], sums: Tensor, upstream: Tensor
) -> Tensor:
    """The gradient of (upstream * sums).sum() with respect to the clouds."""
    result = torch.zeros_like(clouds, dtype=torch.float64)
    sums = sums.masked_fill(sums == -math.inf, 0)  # a flat cloud has no pairs to weigh
    for k, step in enumerate(steps):
        for batch, points, scale in _batches(clouds[:, ::step]):
            centred, slope = points - points[:, :1], result[batch, ::step]
            for rows, columns, distance in _blocks(points):
                log_distance = distance.log() - scale.log()
                pull = torch.zeros_like(distance)  # (clouds, rows, columns)
                for e, exponent in enumerate(s):
                    share = torch.exp(-exponent * log_distance - sums[batch, e, k, None, None])
                    pull += exponent * upstream[batch, e, k, None, None] * share
                pull /= distance**2
                x, y = centred[:, rows], centred[:, columns]
                slope[:, rows] += scale * (pull @ y - pull.sum(2)[..., None] * x)
                slope[:, columns] += scale * (pull.mT @ x - pull.sum(1)[..., None] * y)
    return result.to(clouds.dtype)


def _block_pairs(clouds: Tensor) -> int:
    return BLOCK_PAIRS if clouds.is_cpu else GPU_BLOCK_PAIRS


def _batches(clouds: Tensor) -> Iterator[tuple[slice, Tensor, Tensor]]:
    """A few clouds at a time in float64, each times a power of two that is safe to square."""
    count, n, d = clouds.shape
    low, high = SAFE_MAGNITUDES[torch.float64.itemsize]
    together = max(1, _block_pairs(clouds) // (n * max(n, d)))
    for first in range(0, count, together):
        batch = slice(first, first + together)
        points = clouds[batch].double()
        size = points.abs().flatten(1)
        is_safe = ((size == 0) | ((size >= low) & (size < high))).all(1)
        shift = (math.log2(high) - size.amax(1).log2()).floor().clamp(max=1000)
        scale = torch.where(is_safe, 1.0, shift.exp2())[:, None, None]
        yield batch, points * scale, scale


def _blocks(points: Tensor) -> Iterator[tuple[slice, slice, Tensor]]:
    """Each pair's distance once; a pair to skip is infinitely far."""
    n, side = points.shape[1], math.isqrt(_block_pairs(points))
    for i in range(0, n, side):
        for j in range(i, n, side):
            rows, columns = slice(i, i + side), slice(j, j + side)
            # The default mode expands the square, which cancels away the smallest distances.
            distance = torch.cdist(
                points[:, rows], points[:, columns], compute_mode="donot_use_mm_for_euclid_dist"
            )
            distance = distance.triu(1) if i == j else distance
            yield rows, columns, distance.masked_fill(distance == 0, math.inf)

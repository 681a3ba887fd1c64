"""How rough a signal is."""

from collections.abc import Sequence

import torch
from torch import Tensor


def hurst_exponent(x: Tensor, lags: Sequence[int] = range(2, 20)) -> Tensor:
    """(..., samples) -> (...): the slope of log std(x[t + lag] - x[t]) against log lag.

    The graph of fractional Brownian motion has the dimension 2 - H. A signal that is flat, or
    that repeats exactly at one of the lags, gives NaN.

    >>> walk = torch.randn(20_000, generator=torch.Generator().manual_seed(0)).cumsum(0)
    >>> round(hurst_exponent(walk).item(), 1)
    0.5
    """
    if len(set(lags)) < 2 or not 0 < min(lags) <= max(lags) < x.shape[-1] - 1:
        raise ValueError(f"lags must be two or more of 1 to {x.shape[-1] - 2}, got {lags}")
    spreads = []
    for lag in lags:
        steps = x[..., lag:] - x[..., :-lag]
        steps -= steps.mean(dim=-1, keepdim=True)
        spreads.append(torch.linalg.vector_norm(steps, dim=-1) / steps.shape[-1] ** 0.5)
    log_lags = x.new_tensor(list(lags)).log()
    log_lags -= log_lags.mean()
    slope = (torch.stack(spreads, dim=-1).log() * log_lags).sum(dim=-1) / log_lags.square().sum()
    return slope.where(slope.isfinite(), torch.nan)

"""Energies of EEG windows, (..., channels, samples) in microvolts: each sample is a point.

Results are float64 natural logarithms on the window's device. A flat window gives -inf.
"""

from collections.abc import Sequence

import torch

import senergy


def log_energy(x: torch.Tensor, s: float | Sequence[float]) -> torch.Tensor:
    """(..., channels, samples) -> (...), or (..., len(s))."""
    return senergy.s_energy(x.mT, s, log=True)


def energy_curve(x: torch.Tensor, s: float | Sequence[float] = 25, steps: int = 24) -> torch.Tensor:
    """The log energy of each window decimated by 1, 2, ... `steps`, along the last axis."""
    return senergy.decimated_energy(x.mT, s, range(1, steps + 1), log=True)


def log_differences(curve: torch.Tensor) -> torch.Tensor:
    """log |E[k + 1] - E[k]| from log E, without forming energies that would overflow."""
    before, after = curve[..., :-1], curve[..., 1:]
    gap = torch.where(before == after, 0.0, (before - after).abs())  # -inf twice is no gap
    return torch.maximum(before, after) + torch.log(-torch.expm1(-gap))

"""Pieces that several models share."""

import torch
from torch import Tensor, nn


class Standardise(nn.Module):
    """Zero mean and unit variance along the last axis, as found in the training data."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("deviation", torch.ones(size))

    def fit(self, x: Tensor) -> None:
        rows = x.reshape(-1, len(self.mean))
        self.mean.copy_(rows.mean(dim=0))
        self.deviation.copy_(rows.std(dim=0, correction=0).clamp_min(1e-6))

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.mean) / self.deviation


def as_signal(x: Tensor) -> Tensor:
    """(batch, width, channels, samples) -> (batch, channels, time), without its offset."""
    signal = x.transpose(1, 2).flatten(2)
    return signal - signal.mean(dim=2, keepdim=True)

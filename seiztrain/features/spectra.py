"""Spectra of single seconds, (..., samples) in microvolts. A bin is 1 Hz wide.

The 0 Hz bin is left out: it holds the amplifier's offset, not EEG.
"""

import torch
from torch import Tensor


def magnitudes(second: Tensor, top_hz: int, taper: bool = False) -> Tensor:
    """The amplitude of the wave at 1, 2, ... `top_hz` Hz.

    >>> wave = 7 + 3 * torch.sin(2 * torch.pi * 2 * torch.arange(16) / 16)
    >>> magnitudes(wave, top_hz=3).round()
    tensor([0., 3., 0.])
    """
    centred = second - second.mean(dim=-1, keepdim=True)
    if taper:
        centred = centred * 2 * torch.hann_window(second.shape[-1], device=second.device)
    return 2 * torch.fft.rfft(centred, norm="forward")[..., 1 : top_hz + 1].abs()


def log_magnitudes(second: Tensor, top_hz: int) -> Tensor:
    """Tapered, so that slow waves do not hide fast ones. A flat channel stays finite."""
    return torch.log(magnitudes(second, top_hz, taper=True) + 0.1)

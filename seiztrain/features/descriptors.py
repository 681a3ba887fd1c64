"""Three views of a piece of EEG: its spectrum, its predictability, and its bursts in each band."""

from itertools import pairwise

import torch
from torch import Tensor

from seiztrain.features.autoregression import autoregression

_WINDOW = 128  # samples
_ORDER = 24
_BANDS_HZ = tuple(2 ** (k / 2) for k in range(13))  # 1 to 64
_BAND_OCTAVES = 0.4
_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
_RHYTHM_EDGES_HZ = (0.02, 0.25, 0.5, 1, 2, 4, 8, 16)

SHORTEST_PIECE = 2 * _WINDOW
VIEW_SIZES = (
    _WINDOW // 2 + 1,
    _ORDER,
    len(_BANDS_HZ) * (len(_QUANTILES) + len(_RHYTHM_EDGES_HZ)),
)


def describe(signal: Tensor, rate: float, pieces: int) -> Tensor:
    """(..., samples) in microvolts -> (..., pieces, sum of VIEW_SIZES), all logarithms."""
    length = signal.shape[-1] // pieces

    def cut(series: Tensor) -> Tensor:
        return series[..., : pieces * length].unflatten(-1, (pieces, length))

    parts = cut(signal) - cut(signal).mean(dim=-1, keepdim=True)
    envelopes = cut(band_envelopes(signal, rate)).transpose(-2, -3)  # (..., pieces, bands, length)
    error_curve = autoregression(parts, _ORDER).log_variances.diff().to(signal.dtype)
    bursts = _bursts(envelopes[..., ::2], rate / 2).flatten(-2)
    return torch.cat([_log_spectrum(parts), error_curve, bursts], dim=-1)


def band_envelopes(signal: Tensor, rate: float) -> Tensor:
    """(..., samples) -> (..., bands, samples): the amplitude in bands half an octave apart."""
    samples = signal.shape[-1]
    size = 512 * (samples // 512 + 1)
    spectrum = torch.fft.rfft(signal - signal.mean(dim=-1, keepdim=True), size)
    hertz = torch.fft.rfftfreq(size, 1 / rate, device=signal.device)
    octaves = (hertz / signal.new_tensor(_BANDS_HZ)[:, None]).log2()
    gain = 2 * torch.exp(-((octaves / _BAND_OCTAVES) ** 2) / 2)
    return torch.fft.ifft(spectrum[..., None, :] * gain, size)[..., :samples].abs()


def _log_spectrum(signal: Tensor) -> Tensor:
    taper = torch.hann_window(_WINDOW, device=signal.device)
    windows = signal.unfold(-1, _WINDOW, _WINDOW // 4) * taper
    return torch.fft.rfft(windows).abs().square().log1p().mean(dim=-2)


def _bursts(envelopes: Tensor, rate: float) -> Tensor:
    """Each envelope's level, its quantiles against that, and the spectrum of its swings."""
    level = envelopes.mean(dim=-1, keepdim=True)
    relative = envelopes / level
    quantiles = relative[..., ::2].quantile(envelopes.new_tensor(_QUANTILES), dim=-1).movedim(0, -1)
    size = max(2048, envelopes.shape[-1])
    power = torch.fft.rfft(relative - 1, size).abs().square()
    edges = [max(1, round(hertz * size / rate)) for hertz in _RHYTHM_EDGES_HZ]
    rhythms = torch.stack([power[..., a:b].mean(dim=-1) for a, b in pairwise(edges)], dim=-1)
    return torch.cat([level, quantiles, rhythms], dim=-1).log()

"""What each channel looks like over four seconds: its spectrum, and how rhythmic it is.

Only the spectrum depends on amplitude, and nothing on frequencies above 40 Hz. A channel is
described alone, so any montage will do.
"""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor
from torch.fft import irfft, rfft

import senergy

SECONDS = 4
TOP_HZ = 40
SPECTRUM_EDGES = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9.5, 11, 13, 15, 18, 21, 25, 30, 35, 40)
PEAK_BANDS = ((1, 6), (3, 10), (6, 16), (12, 30))
# From, to, and the power of frequency that lifts a wide band's upper end to its lower one's level.
WAVE_BANDS = ((1, 8, 0.0), (2, 20, 0.5), (6, 20, 0.0), (14, 30, 0.0))
WAVE_RATE = 64
GROUPS = {"spectrum": 20, "peaks": 4, "repetition": 8, "shape": 8, "bursts": 4, "energy": 4}

_TINY = 1e-9
_CHUNK = 24  # frames whose intermediate arrays stay in a CPU's cache


def channel_features(signal: Tensor, groups: Sequence[str]) -> Tensor:
    """(frames, channels, 4 s) in microvolts -> (frames, channels, features), group after group.

    A channel that holds no EEG gives NaN.
    """
    chunks = signal.split(_CHUNK) if signal.is_cpu else [signal]
    return torch.cat([_describe(chunk, groups) for chunk in chunks])


def _describe(signal: Tensor, groups: Sequence[str]) -> Tensor:
    usable = is_usable(signal)[..., None]
    taper = _taper(signal)
    offset = signal @ (taper / taper.sum())  # a plain mean would take in some hum
    signal = (signal - offset[..., None]).nan_to_num_()
    hz = torch.arange(TOP_HZ * SECONDS + 1, device=signal.device) / SECONDS
    spectrum = rfft(signal.mul_(taper))[..., : len(hz)] / signal.shape[-1]
    power = _power(spectrum) * 2 * SECONDS  # in square microvolts per hertz

    filters = torch.stack([((hz >= a) & (hz <= b)) * hz**lift for a, b, lift in WAVE_BANDS])
    kept = WAVE_RATE * SECONDS // 2 + 1
    waves = irfft(spectrum[..., None, :kept] * filters[:, :kept], norm="forward")
    waves *= (waves.square().mean(dim=-1, keepdim=True) + _TINY).rsqrt()  # (..., bands, samples)
    measures = {
        "spectrum": lambda: (power @ _band_means(hz, list(pairwise(SPECTRUM_EDGES)))).log(),
        "peaks": lambda: peakiness(power, hz),
        "repetition": lambda: repetition(power[..., None, :] * filters.square(), hz),
        "shape": lambda: shape(waves),
        "bursts": lambda: bursts(waves[..., 2:, :]),
        "energy": lambda: delay_energy(waves[..., :2, :]),
    }
    features = torch.cat([measures[group]().flatten(2) for group in groups], dim=-1)
    return torch.where(usable, features, torch.nan)


def is_usable(signal: Tensor) -> Tensor:
    """False for a channel with NaN, a flat second, or a second that mirrors the one before.

    Mirrored seconds pad a recording's start. They would look like a perfect rhythm.
    """
    seconds = signal.unflatten(-1, (SECONDS, -1))
    swing = seconds.amax(dim=-1) - seconds.amin(dim=-1)
    unlike = (seconds[..., 1:, 1:] - seconds[..., :-1, 1:].flip(-1)).abs().amax(dim=-1)
    return ((swing > 1e-3) & (swing < 1e9)).all(dim=-1) & (unlike > 0).all(dim=-1)


def peakiness(power: Tensor, hz: Tensor) -> Tensor:
    """Log of arithmetic over geometric mean power in each band, less EEG's usual slope."""
    level = power * hz.clamp_min(0.5) ** 1.5
    means = _band_means(hz, PEAK_BANDS)
    return (level @ means).log() - level.log() @ means


def repetition(power: Tensor, hz: Tensor) -> Tensor:
    """Each band's autocorrelation up to 1 s: how much of it lasts, and its highest peak."""
    lags = torch.arange(WAVE_RATE, device=hz.device) / WAVE_RATE
    correlation = power @ torch.cos(2 * torch.pi * hz[:, None] * lags)
    correlation = correlation / correlation[..., :1]
    lasting = correlation[..., WAVE_RATE // 8 :].square().mean(dim=-1)
    past_first_trough = correlation.clamp_max(0).cumsum(dim=-1).sign().neg()
    peak = (correlation * past_first_trough).amax(dim=-1)
    return torch.stack([(lasting + 1e-4).log(), peak], dim=-1)


def shape(waves: Tensor) -> Tensor:
    """Kurtosis, low for a sustained wave and high for a lone artefact, and unsigned skew."""
    squares = waves.square()
    kurtosis, skew = squares.square().mean(dim=-1), (squares * waves).mean(dim=-1)
    return torch.stack([(kurtosis + 1e-3).log(), (skew.abs() + 1e-3).sqrt()], dim=-1)


def bursts(waves: Tensor) -> Tensor:
    """Whether fast activity comes in regular bursts at 1.5 to 8 Hz, as in spike and wave."""
    envelope = waves[..., WAVE_RATE // 4 : -WAVE_RATE // 4].abs()
    envelope = envelope - envelope.mean(dim=-1, keepdim=True)
    power = _power(rfft(envelope, WAVE_RATE * SECONDS)[..., :64])  # in steps of 0.25 Hz
    regular = power[..., 6:32].amax(dim=-1) / power[..., 2:].mean(dim=-1)
    quick = power[..., 6:32].mean(dim=-1) / power[..., 1:6].mean(dim=-1)
    return torch.stack([regular, quick], dim=-1).log()


def delay_energy(waves: Tensor) -> Tensor:
    """Log s-energy, at s = 1 and 2, of each wave's path through four delays of 1/32 s.

    A wave that retraces its path has close points, and so a high energy.
    """
    points = waves[..., WAVE_RATE // 2 : -WAVE_RATE // 2 : WAVE_RATE // 32].unfold(-1, 4, 1)
    return senergy.s_energy(points.contiguous(), (1, 2), log=True).clamp(-10, 10).to(waves.dtype)


def _power(spectrum: Tensor) -> Tensor:
    return spectrum.real.square() + spectrum.imag.square() + _TINY


def _taper(signal: Tensor) -> Tensor:
    """A Tukey window: its ends are smooth enough that mains hum does not leak below 40 Hz."""
    place = torch.linspace(0, 1, signal.shape[-1], device=signal.device)
    ramp = (torch.minimum(place, 1 - place) / 0.15).clamp_max(1)
    return torch.sin(torch.pi / 2 * ramp).square()


def _band_means(hz: Tensor, bands: Sequence[tuple[float, float]]) -> Tensor:
    """The matrix (frequencies, bands) that averages a spectrum over each band."""
    inside = torch.stack([(hz >= low) & (hz < high) for low, high in bands], dim=1)
    return inside / inside.sum(dim=0)

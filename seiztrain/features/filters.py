"""Zero-phase filters, applied through the FFT so that they run in batches on any device."""

import numpy as np
import torch
from torch import Tensor

from seiztrain.errors import InputError

_MARGIN_S = 2  # the notch rings for a fraction of this


def check_filters(rate: float, notch: float | None, low_pass: float | None) -> None:
    for name, hertz in (("notch", notch), ("low_pass", low_pass)):
        if hertz is not None and not 0 < hertz < rate / 2:
            raise InputError(
                f"model.{name} is {hertz}: use null, or above 0 and below {rate / 2:g}"
            )


def clean(signal: Tensor, rate: float, notch: float | None, low_pass: float | None) -> Tensor:
    """Remove the mean, the mains and all above `low_pass` from the last axis. Frequencies in Hz.

    A notch of quality 30 and a Butterworth filter of order 4, each run forwards and backwards.
    """
    from scipy.fft import next_fast_len
    from scipy.signal import butter, freqz, iirnotch

    signal = signal - signal.mean(dim=-1, keepdim=True)
    filters = [iirnotch(notch, 30, fs=rate)] if notch else []
    filters += [butter(4, low_pass, fs=rate)] if low_pass else []
    if not filters:
        return signal
    samples = signal.shape[-1]
    margin = min(round(_MARGIN_S * rate), samples - 1)
    # Mirrored through the end points, so that neither level nor slope jumps there.
    before = 2 * signal[..., :1] - signal[..., 1 : margin + 1].flip(-1)
    after = 2 * signal[..., -1:] - signal[..., -margin - 1 : -1].flip(-1)
    size = next_fast_len(samples + 2 * margin, real=True)
    hertz = np.fft.rfftfreq(size, 1 / rate)
    gain = np.prod([abs(freqz(b, a, hertz, fs=rate)[1]) ** 2 for b, a in filters], axis=0)
    spectrum = torch.fft.rfft(torch.cat([before, signal, after], dim=-1), size)
    return torch.fft.irfft(spectrum * signal.new_tensor(gain), size)[..., margin : margin + samples]

import numpy as np
import pytest
import torch
from scipy.signal import periodogram

from seiztrain.features.spectra import log_magnitudes, magnitudes


@pytest.mark.parametrize(("taper", "window"), [(False, "boxcar"), (True, "hann")])
def test_magnitudes_equal_scipy_whatever_the_offset(taper, window):
    seconds = np.random.default_rng(0).normal(0, 30, (3, 2, 256))
    hz, power = periodogram(seconds, 256, window, scaling="spectrum")
    found = magnitudes(torch.from_numpy(seconds + 5000).float(), 30, taper)
    np.testing.assert_allclose(found, np.sqrt(2 * power[..., (hz > 0) & (hz <= 30)]), atol=1e-3)


def test_a_flat_channel_has_a_finite_log_spectrum():
    assert log_magnitudes(torch.full((2, 256), 7.0), 30).isfinite().all()

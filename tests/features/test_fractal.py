import numpy as np
import pytest
import torch

from seiztrain.features.fractal import hurst_exponent


def fractional_brownian_motion(hurst, paths, samples):
    """Exact, from the Cholesky factor of its covariance."""
    t = np.arange(1.0, samples + 1)[:, None]
    covariance = (t ** (2 * hurst) + t.T ** (2 * hurst) - abs(t - t.T) ** (2 * hurst)) / 2
    noise = np.random.default_rng(0).standard_normal((paths, samples))
    return torch.from_numpy(noise @ np.linalg.cholesky(covariance).T)


@pytest.mark.parametrize("hurst", [0.1, 0.3, 0.5, 0.7])
def test_finds_the_exponent_of_fractional_brownian_motion(hurst):
    paths = fractional_brownian_motion(hurst, paths=100, samples=1024)
    assert hurst_exponent(paths).mean().item() == pytest.approx(hurst, abs=0.02)


@pytest.mark.parametrize(("hurst", "bias"), [(0.2, 0.02), (0.5, 0.04), (0.8, 0.09)])
def test_one_second_reads_a_little_low(hurst, bias):
    paths = fractional_brownian_motion(hurst, paths=1000, samples=256)
    assert hurst - bias < hurst_exponent(paths.float()).mean().item() < hurst


def test_a_batch_agrees_with_a_fit_to_each_signal_whatever_its_gain_and_offset():
    signals = np.random.default_rng(0).standard_normal((2, 3, 256)).cumsum(axis=-1)
    lags = np.arange(2, 20)
    expected = [
        np.polyfit(np.log(lags), np.log([np.std(x[lag:] - x[:-lag]) for lag in lags]), 1)[0]
        for x in signals.reshape(6, -1)
    ]
    found = hurst_exponent(torch.from_numpy(-30 * signals + 5000).float())
    np.testing.assert_allclose(found, np.reshape(expected, (2, 3)), atol=1e-5)


def test_flat_and_repeating_signals_have_none():
    assert hurst_exponent(torch.stack([torch.ones(256), torch.arange(256.0) % 16])).isnan().all()


@pytest.mark.parametrize("lags", [[], [2], [3, 3], [0, 1], [2, 9]])
def test_lags_that_give_no_slope_are_refused(lags):
    with pytest.raises(ValueError, match="lags"):
        hurst_exponent(torch.arange(10.0), lags)

import math

import numpy as np
import torch
from scipy.spatial.distance import pdist

from seiztrain.features.energy import energy_curve, log_differences, log_energy

WINDOWS = 30 * torch.randn(2, 18, 256, generator=torch.Generator().manual_seed(0))


def energy(window, s):
    return 2 * np.sum(pdist(window.double().T.numpy()) ** -s) / window.shape[1] ** 2


def test_samples_are_the_points():
    expected = [[energy(window, s) for s in (1, 25)] for window in WINDOWS]
    np.testing.assert_allclose(log_energy(WINDOWS, [1, 25]), np.log(expected), atol=1e-5)


def test_curve_and_its_differences():
    expected = np.array([[energy(w[:, ::k], 25) for k in range(1, 25)] for w in WINDOWS])
    curve = energy_curve(WINDOWS)
    np.testing.assert_allclose(curve, np.log(expected), atol=1e-5)
    np.testing.assert_allclose(log_differences(curve), np.log(abs(np.diff(expected))), atol=1e-3)


def test_differences_of_energies_beyond_float64():
    curve = torch.tensor([2000, 2000 + math.log(3), -math.inf], dtype=torch.float64)
    np.testing.assert_allclose(log_differences(curve), 2000 + np.log([2, 3]))


def test_flat_is_minus_infinity_and_missing_is_nan():
    windows = torch.stack([torch.zeros(18, 256), torch.full((18, 256), math.nan)])
    flat, missing = log_differences(energy_curve(windows))
    assert flat.isneginf().all()
    assert missing.isnan().all()

"""The public functions: check the arguments, choose a back end, shape the result."""

import math
import operator
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
import torch

from senergy import backends

Points = TypeVar("Points", torch.Tensor, np.ndarray)


def s_energy(
    points: Points, s: float | Iterable[float], *, log: bool = False, backend: str = "auto"
) -> Points:
    """The sum of |x_i - x_j| ** -s over ordered pairs i != j, divided by n ** 2.

    `points` is (..., n, d). The result is float64, of the same kind, and (...) or, for several
    s, (..., len(s)). Coincident points are skipped; a cloud with a NaN or an infinity gives NaN.

    >>> s_energy(np.array([[0.0, 0.0], [3.0, 4.0]]), [1, 2]).round(6)
    array([0.1 , 0.02])
    """
    return decimated_energy(points, s, [1], log=log, backend=backend)[..., 0]


def decimated_energy(
    points: Points,
    s: float | Iterable[float],
    steps: Iterable[int],
    *,
    log: bool = False,
    backend: str = "auto",
) -> Points:
    """The s-energy of `points[..., ::k, :]` for each k in `steps`, along a new last axis.

    >>> decimated_energy(np.array([[0.0], [1.0], [2.0]]), 1, steps=[1, 2, 3]).round(3)
    array([0.556, 0.25 , 0.   ])
    """
    tensor = _as_tensor(points)
    exponents = _exponents(s)
    *batch, n, d = tensor.shape
    strides = _strides(steps, n)
    chosen = backends.choose(backend, tensor.device)

    clouds = tensor.reshape(math.prod(batch), n, d)
    log_sums = backends.LogSums.apply(clouds, exponents.ravel().tolist(), strides, chosen)
    sizes = [-(-n // step) for step in strides]
    result = log_sums + log_sums.new_tensor([math.log(2 / size**2) for size in sizes])
    result = (result if log else result.exp()).reshape(*batch, *exponents.shape, len(strides))
    return result if isinstance(points, torch.Tensor) else result.numpy()


def _as_tensor(points: Any) -> torch.Tensor:
    """The points as float32 or float64, with no copy where they already are."""
    if not isinstance(points, torch.Tensor | np.ndarray):
        raise TypeError(f"points must be a tensor or a NumPy array, got {type(points).__name__}")
    if points.ndim < 2 or 0 in points.shape[-2:]:
        raise ValueError(
            f"points must have shape (..., n, d) with n, d >= 1, got {tuple(points.shape)}"
        )
    if isinstance(points, np.ndarray):
        if points.dtype.kind not in "biuf":
            raise TypeError(f"points must be real numbers, got {points.dtype}")
        array = np.asarray(points, np.float32 if points.dtype == np.float32 else np.float64)
        odd_strides = any(stride < 0 or stride % array.itemsize for stride in array.strides)
        if odd_strides or not array.flags.writeable or not array.flags.aligned:
            array = array.copy()  # torch cannot view these
        return torch.from_numpy(array)
    if points.is_complex():
        raise TypeError(f"points must be real numbers, got {points.dtype}")
    if points.device.type == "mps":  # it has no float64 for the result
        points = points.cpu()
    return points if points.dtype == torch.float32 else points.double()


def _exponents(s: Any) -> np.ndarray:
    if isinstance(s, torch.Tensor) and s.requires_grad:
        raise ValueError("s cannot require a gradient: only the points can")
    try:
        values = s.tolist() if isinstance(s, torch.Tensor | np.ndarray) else s
        exponents = np.array(list(values) if isinstance(values, Iterable) else values)
    except ValueError:
        exponents = np.array([])
    is_numbers = exponents.dtype.kind in "iuf" and exponents.ndim <= 1 and exponents.size > 0
    if not (is_numbers and np.all((exponents > 0) & np.isfinite(exponents))):
        raise ValueError(f"s must be a finite number above 0, or a sequence of them, got {s!r}")
    return exponents.astype(np.float64)


def _strides(steps: Iterable[int], n: int) -> list[int]:
    try:
        strides = [min(operator.index(step), n) for step in steps]
    except TypeError:
        strides = []
    if not strides or min(strides) < 1:
        raise ValueError(f"steps must be a sequence of whole numbers from 1 up, got {steps!r}")
    return strides

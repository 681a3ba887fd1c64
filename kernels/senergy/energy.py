"""The public functions. Torch and Numba are slow to import, so each waits until it is needed."""

import math
import numbers
import operator
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

if TYPE_CHECKING:
    import torch

Points = TypeVar("Points", "torch.Tensor", np.ndarray)

BACKENDS = ("auto", "cpu", "cuda", "torch")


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
    if not (isinstance(points, np.ndarray) or _is_tensor(points)):
        raise TypeError(f"points must be a tensor or a NumPy array, got {type(points).__name__}")
    if points.ndim < 2 or 0 in points.shape[-2:]:
        raise ValueError(
            f"points must have shape (..., n, d) with n, d >= 1, got {tuple(points.shape)}"
        )
    if backend not in BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(BACKENDS)}, got {backend!r}")
    *batch, n, d = points.shape
    exponents: np.ndarray = _exponents(s)
    strides = _strides(steps, n)
    problem = exponents.ravel().tolist(), strides, backend
    shape = *batch, *exponents.shape, len(strides)
    log_weights = [math.log(2 / math.ceil(n / step) ** 2) for step in strides]  # 2: ordered pairs

    if isinstance(points, np.ndarray):
        array = _array_log_sums(np.asarray(points).reshape(-1, n, d), *problem) + log_weights
        with np.errstate(over="ignore", under="ignore"):
            return (array if log else np.exp(array)).reshape(shape)

    from senergy import backends

    tensor = backends.log_sums(points.reshape(-1, n, d), *problem)
    tensor = tensor + tensor.new_tensor(log_weights)
    return (tensor if log else tensor.exp()).reshape(shape)


def _is_tensor(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def _array_log_sums(
    clouds: np.ndarray, s: list[float], steps: list[int], backend: str
) -> np.ndarray:
    if clouds.dtype.kind not in "biuf":
        raise TypeError(f"points must be real numbers, got {clouds.dtype}")
    clouds = np.require(clouds, np.float32 if clouds.dtype == np.float32 else np.float64, "A")
    if backend in ("auto", "cpu"):
        from senergy.cpu import launch

        sums = launch.log_sums(clouds, s, steps)
    else:
        sums = np.full((len(clouds), len(s), len(steps)), np.nan)
    if (left := np.isnan(sums).any(axis=(1, 2))).any():
        import torch

        from senergy import backends

        sums[left] = backends.log_sums(torch.from_numpy(clouds[left]), s, steps, backend).numpy()
    return sums


def _exponents(s: Any) -> np.ndarray:
    if getattr(s, "requires_grad", False):
        raise ValueError("s cannot require a gradient: only the points can")
    values = s.tolist() if hasattr(s, "tolist") else s
    is_several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    flat = list(values) if is_several else [values]
    if not flat or not all(isinstance(x, numbers.Real) and 0 < float(x) < math.inf for x in flat):
        raise ValueError(f"s must be a finite number above 0, or a sequence of them, got {s!r}")
    return np.array(flat if is_several else values, np.float64)


def _strides(steps: Iterable[int], n: int) -> list[int]:
    try:
        strides = [min(operator.index(step), n) for step in steps]
    except TypeError:
        strides = []
    if not strides or min(strides) < 1:
        raise ValueError(f"steps must be a sequence of whole numbers from 1 up, got {steps!r}")
    return strides

"""Autoregressive models by least squares, all orders from one factorisation."""

import math
from typing import NamedTuple

import torch
from torch import Tensor


class Autoregression(NamedTuple):
    order: Tensor  # (...)
    coefficients: Tensor  # (..., max_order), zero beyond the order
    log_variances: Tensor  # (..., max_order + 1), of the error at each order from 0


def autoregression(signal: Tensor, max_order: int) -> Autoregression:
    """The model with the lowest BIC for each of (..., samples), without a constant.

    All orders predict the same samples, those after the first `max_order`.
    """
    lagged = signal.double().unfold(-1, max_order + 1, 1).flip(-1).roll(-1, -1)  # lags 1, 2 ... 0
    # QR, since the normal equations of a low-passed signal are too ill-conditioned.
    triangle = torch.linalg.qr(lagged, mode="r").R
    explained, count = triangle[..., -1], lagged.shape[-2]
    log_variances = (explained.square().flip(-1).cumsum(-1).flip(-1) / count).log()
    orders = torch.arange(max_order + 1, device=signal.device)
    order = (count * log_variances + orders * math.log(count)).argmin(dim=-1)
    kept = explained[..., :-1] * (orders[1:] <= order[..., None])
    solved = torch.linalg.solve_triangular(triangle[..., :-1, :-1], kept[..., None], upper=True)
    return Autoregression(order, solved[..., 0], log_variances)

"""Tensors: choosing a back end, retrying what it refuses, and the link to autograd."""

import functools
import logging
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from senergy import cuda, plain

Backend = Callable[[Tensor, Sequence[float], Sequence[int]], Tensor]  # as `plain.log_sums`


def log_sums(clouds: Tensor, s: Sequence[float], steps: Sequence[int], backend: str) -> Tensor:
    if clouds.is_complex():
        raise TypeError(f"points must be real numbers, got {clouds.dtype}")
    if clouds.device.type == "mps":  # it has no float64 for the result
        clouds = clouds.cpu()
    clouds = clouds if clouds.dtype == torch.float32 else clouds.double()
    return _Differentiable.apply(clouds, s, steps, choose(backend, clouds.device))


def choose(name: str, device: torch.device) -> Backend:
    if name in ("cpu", "cuda") and name != device.type:
        raise ValueError(f"backend {name!r} needs points on that device, got them on {device}")
    if name != "torch" and device.type == "cpu":
        return functools.partial(_with_retries, _cpu_kernel)
    if name == "cuda" or (name == "auto" and device.type == "cuda" and _cuda_kernel_works(device)):
        return functools.partial(_with_retries, cuda.log_sums)
    return plain.log_sums


def _cpu_kernel(clouds: Tensor, s: Sequence[float], steps: Sequence[int]) -> Tensor:
    from senergy.cpu import launch

    return torch.from_numpy(launch.log_sums(clouds.numpy(force=True), s, steps))


@functools.cache
def _cuda_kernel_works(device: torch.device) -> bool:
    try:
        cuda.load(device)
    except Exception as error:  # CuPy is missing, or built for another CUDA than this one
        logging.getLogger("senergy").warning(
            "The s-energy uses plain torch on the GPU, which is slower: %s", error
        )
        return False
    return True


def _with_retries(
    kernel: Backend, clouds: Tensor, s: Sequence[float], steps: Sequence[int]
) -> Tensor:
    """A fused kernel gives NaN where it cannot square safely; a wider method takes those."""
    sums = kernel(clouds, s, steps)
    refused = sums.isnan().flatten(1).any(1).nonzero()[:, 0]
    if len(refused) == 0:
        return sums
    is_single = clouds.dtype == torch.float32
    wider = functools.partial(_with_retries, kernel) if is_single else plain.log_sums
    for k, step in enumerate(steps):
        kept = clouds[:, ::step][refused]
        is_finite = kept.isfinite().flatten(1).all(1)
        sums[refused[is_finite], :, k] = wider(kept[is_finite].double(), s, [1])[..., 0]
    return sums


class _Differentiable(torch.autograd.Function):
    """Keeps only the points for the backward pass, which computes the distances again."""

    @staticmethod
    def forward(
        ctx: Any, clouds: Tensor, s: Sequence[float], steps: Sequence[int], backend: Backend
    ) -> Tensor:
        sums = backend(clouds, s, steps)
        ctx.save_for_backward(clouds, sums)
        ctx.s, ctx.steps = s, steps
        return sums

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor, None, None, None]:
        clouds, sums = ctx.saved_tensors
        return plain.gradient(clouds, ctx.s, ctx.steps, sums, upstream), None, None, None

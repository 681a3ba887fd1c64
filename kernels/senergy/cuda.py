"""The CUDA back end: CuPy compiles energy.cu and runs it on torch's memory and stream."""

import functools
import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import torch

from senergy.limits import SAFE_MAGNITUDES

SOURCE = files("senergy") / "energy.cu"
OPTIONS = ("--std=c++17",)
KERNELS = {torch.float32: "log_sums<float>", torch.float64: "log_sums<double>"}

# As in energy.cu
THREADS = 64
TILE = 32
MAX_EXPONENTS = 4


def log_sums(clouds: torch.Tensor, s: Sequence[float], steps: Sequence[int]) -> torch.Tensor:
    """As `plain.log_sums`, but NaN for a cloud with magnitudes that are not safe to square."""
    sums = clouds.new_empty((len(clouds), len(s), len(steps)), dtype=torch.float64)
    for k, step in enumerate(steps if len(clouds) else []):
        for first in range(0, len(s), MAX_EXPONENTS):
            group = slice(first, first + MAX_EXPONENTS)
            sums[:, group, k] = _one_pass(clouds[:, ::step], s[group])
    return sums


def _one_pass(clouds: torch.Tensor, s: Sequence[float]) -> torch.Tensor:
    count, n, d = clouds.shape
    tiles = math.ceil(n / TILE)
    out = clouds.new_empty((count, tiles, len(s)), dtype=torch.float64)
    real = np.float32 if clouds.dtype == torch.float32 else np.float64
    # CuPy checks nothing: each type here must be that of the kernel's parameter.
    arguments = (
        np.uint64(clouds.data_ptr()),
        *map(np.int64, clouds.stride()),
        np.int32(n),
        np.int32(d),
        *map(real, SAFE_MAGNITUDES[clouds.itemsize]),
        np.int32(len(s)),
        *map(np.float64, [*s, *[1] * (MAX_EXPONENTS - len(s))]),
        np.uint64(out.data_ptr()),
    )
    launch(clouds, out, (count * tiles,), (THREADS,), arguments)
    return out.logsumexp(1)


def launch(
    clouds: torch.Tensor, out: torch.Tensor, grid: tuple[int], block: tuple[int], arguments: tuple
) -> None:
    """Queue the kernel behind torch's work, so that neither side has to wait or copy."""
    cuda = _cupy().cuda
    stream = torch.cuda.current_stream(out.device)
    with cuda.Device(out.device.index):
        if hasattr(cuda.Stream, "from_external") and hasattr(stream, "__cuda_stream__"):
            borrowed = cuda.Stream.from_external(stream)
        else:
            borrowed = cuda.ExternalStream(stream.cuda_stream)
        with borrowed:
            _module().get_function(KERNELS[clouds.dtype])(grid, block, arguments)


def load(device: torch.device) -> None:
    """Compile the kernels for a device, or raise what stands in the way."""
    with _cupy().cuda.Device(device.index):
        _module().compile()


@functools.cache
def _module() -> Any:
    code = SOURCE.read_text(encoding="utf-8")
    return _cupy().RawModule(code=code, options=OPTIONS, name_expressions=list(KERNELS.values()))


def _cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        major = (torch.version.cuda or "13").split(".")[0]
        raise ImportError(f"the CUDA kernel needs CuPy: pip install cupy-cuda{major}x") from error
    return cupy

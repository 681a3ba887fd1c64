"""A Numba type for ROWS SIMD registers that behaves like a small 2-D array.

LLVM's own vectoriser will not hold a tile of sums in registers, so the kernel spells it out.
Everything here is target-neutral IR: only the width of a register depends on the processor.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

# Numba's annotations do not describe these two as they are used.
config: Any = numba.config
intrinsic: Any = extending.intrinsic

ROWS = 8  # two FMA ports with four cycles of latency need eight independent sums

FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
REGISTER_BYTES: int = 64 if "+avx512f" in FEATURES else 32 if "+avx" in FEATURES else 16

_INT32 = ir.IntType(32)


class Tile(types.Type):
    """ROWS x lanes floats, or the mask that comparing them gives."""

    def __init__(self, dtype: Any, is_mask: bool = False) -> None:
        super().__init__(f"Tile({dtype}, {is_mask})")
        self.dtype, self.is_mask = dtype, is_mask
        self.lanes = REGISTER_BYTES * 8 // dtype.bitwidth
        element = ir.FloatType() if dtype == types.float32 else ir.DoubleType()
        self.register = ir.VectorType(ir.IntType(1) if is_mask else element, self.lanes)


@register_model(Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: Tile) -> None:
        super().__init__(manager, tile, ir.ArrayType(tile.register, ROWS))


def _splat(builder: Any, scalar: Any, count: int) -> Any:
    single = builder.insert_element(ir.VectorType(scalar.type, count)(None), scalar, _INT32(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INT32, count)(None))


def _rows(context: Any, builder: Any, value: Any, kind: Any, tile: Tile) -> list[Any]:
    """The registers of a tile, or of a scalar broadcast to one."""
    if isinstance(kind, Tile):
        return cgutils.unpack_tuple(builder, value, ROWS)
    return [_splat(builder, context.cast(builder, value, kind, tile.dtype), tile.lanes)] * ROWS


def _llvm(builder: Any, name: str, x: Any, flags: tuple[str, ...] = ()) -> Any:
    suffix = f"v{x.type.count}{x.type.element.intrinsic_name}"
    kind = ir.FunctionType(x.type, [x.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, [x], fastmath=flags)


def _elementwise(name: Any, emit: Callable[..., Any], is_mask: bool = False) -> Any:
    """Make `name` callable on tiles and scalars in compiled code; `emit` builds one register."""

    def result_type(*kinds: Any) -> Tile | None:
        tiles = [kind for kind in kinds if isinstance(kind, Tile)]
        return Tile(tiles[0].dtype, is_mask) if tiles else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            _rows(context, builder, value, kind, signature.return_type)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return cgutils.pack_array(builder, [emit(builder, *r) for r in zip(*operands, strict=True)])

    by_arity: dict[int, Any] = {
        1: (lambda x: result_type(x), [(Tile,)]),
        2: (lambda x, y: result_type(x, y), [(Tile, types.Any), (types.Number, Tile)]),
        3: (lambda x, y, z: result_type(x, y, z), [(Tile, types.Any, types.Any)]),
    }
    typer, signatures = by_arity[emit.__code__.co_argcount - 1]
    type_callable(name)(lambda context: typer)
    for signature in signatures:
        lower_builtin(name, *signature)(lower)
    return name


def _function(emit: Callable[..., Any]) -> Any:
    return _elementwise(emit, emit)


_elementwise(operator.add, lambda builder, x, y: builder.fadd(x, y, flags=["contract"]))
_elementwise(operator.sub, lambda builder, x, y: builder.fsub(x, y, flags=["contract"]))
_elementwise(operator.mul, lambda builder, x, y: builder.fmul(x, y, flags=["contract"]))
_elementwise(operator.truediv, lambda builder, x, y: builder.fdiv(x, y))
_elementwise(operator.gt, lambda builder, x, y: builder.fcmp_ordered(">", x, y), is_mask=True)
_elementwise(abs, lambda builder, x: _llvm(builder, "fabs", x))


@_function
def where(builder: Any, mask: Any, x: Any, y: Any) -> Any:
    return builder.select(mask, x, y)


@_function
def maximum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def _bit_layout(x: Any) -> tuple[Any, int, int]:
    """The integer register as wide as `x`, its mantissa's bits and its exponent's bias."""
    info = np.finfo(np.float32 if x.type.element == ir.FloatType() else np.float64)
    return ir.VectorType(ir.IntType(info.bits), x.type.count), info.nmant, info.maxexp - 1


@_function
def rsqrt(builder: Any, x: Any) -> Any:
    if x.type.element == ir.FloatType():
        # With these flags x86 takes its reciprocal-root estimate and one Newton step.
        flags = ("afn", "arcp", "contract", "ninf")
        return builder.fdiv(x.type(1.0), _llvm(builder, "sqrt", x, flags), flags=flags)
    # Float64 has no such estimate. Halving the exponent is within 4%; Newton does the rest.
    bits, _, _ = _bit_layout(x)
    halved = builder.lshr(builder.bitcast(x, bits), bits(1))
    y = builder.bitcast(builder.sub(bits(0x5FE6EB50C7B537A9), halved), x.type)
    half_x = builder.fmul(x, x.type(0.5))
    for _ in range(4):
        square = builder.fmul(builder.fmul(half_x, y), y, flags=["contract"])
        y = builder.fmul(y, builder.fsub(x.type(1.5), square, flags=["contract"]))
    return y


@_function
def floor_log2(builder: Any, x: Any) -> Any:
    bits, mantissa, bias = _bit_layout(x)
    exponent = builder.sub(builder.lshr(builder.bitcast(x, bits), bits(mantissa)), bits(bias))
    narrow = builder.trunc(exponent, ir.VectorType(_INT32, x.type.count))
    return builder.sitofp(narrow, x.type)


@_function
def nearest_whole(builder: Any, x: Any) -> Any:
    shift = x.type(1.5 * 2.0 ** _bit_layout(x)[1])  # adding it rounds the fraction away
    return builder.fsub(builder.fadd(x, shift), shift)


@_function
def two_to_the(builder: Any, whole: Any) -> Any:
    bits, mantissa, bias = _bit_layout(whole)
    biased = builder.bitcast(builder.fadd(whole, whole.type(2.0**mantissa + bias)), bits)
    return builder.bitcast(builder.shl(biased, bits(mantissa)), whole.type)


def _reduction(combine: Callable[..., Any]) -> Any:
    @intrinsic
    def reduce(typing: Any, tile: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            x = functools.reduce(
                functools.partial(combine, builder), cgutils.unpack_tuple(builder, values[0], ROWS)
            )
            for bit in range(tile.lanes.bit_length() - 1):
                partners = [_INT32(lane ^ (1 << bit)) for lane in range(tile.lanes)]
                order = ir.VectorType(_INT32, tile.lanes)(partners)
                x = combine(builder, x, builder.shuffle_vector(x, x, order))
            return builder.extract_element(x, _INT32(0))

        return tile.dtype(tile), emit

    return reduce


total = _reduction(ir.IRBuilder.fadd)
largest = _reduction(maximum)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many of the array's elements fill a register: a constant to the compiler."""
    return types.intp(array), lambda context, *_: cgutils.intp_t(Tile(array.dtype).lanes)


@intrinsic
def zeros(typing: Any, array: Any) -> Any:
    tile = Tile(array.dtype)
    return tile(array), lambda context, *_: context.get_constant_null(tile)


def _row_addresses(
    context: Any, builder: Any, signature: Any, values: Any, opaque: bool = False
) -> list[Any]:
    array, start, pitch = values[:3]
    data = context.make_array(signature.args[0])(context, builder, array).data
    first = builder.gep(data, [start])
    if opaque:
        identity = ir.FunctionType(first.type, [first.type])
        first = builder.asm(identity, "", "=r,0", [first], side_effect=False)
    return [builder.gep(first, [builder.mul(pitch, pitch.type(row))]) for row in range(ROWS)]


@intrinsic
def load(typing: Any, array: Any, start: Any, pitch: Any) -> Any:
    """tile[row, lane] = array[start + row * pitch + lane], with no bounds check."""
    tile = Tile(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [
            builder.load(builder.bitcast(address, tile.register.as_pointer()), align=1)
            for address in _row_addresses(context, builder, signature, values)
        ]
        return cgutils.pack_array(builder, rows)

    return tile(array, types.intp, types.intp), emit


@intrinsic
def broadcast(typing: Any, array: Any, start: Any, pitch: Any) -> Any:
    """tile[row, lane] = array[start + row * pitch], with no bounds check."""
    tile = Tile(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Left to itself LLVM picks base + index addresses, which cost Intel an extra micro-op.
        addresses = _row_addresses(context, builder, signature, values, opaque=True)
        rows = [_splat(builder, builder.load(address), tile.lanes) for address in addresses]
        return cgutils.pack_array(builder, rows)

    return tile(array, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, pitch: Any, tile: Any) -> Any:
    """array[start + row * pitch + lane] = tile[row, lane], with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for row, address in enumerate(_row_addresses(context, builder, signature, values)):
            pointer = builder.bitcast(address, tile.register.as_pointer())
            builder.store(builder.extract_value(values[3], row), pointer, align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, tile), emit

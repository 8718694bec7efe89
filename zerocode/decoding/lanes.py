"""SIMD vectors as Numba values, so that kernels read like scalar code.

A vector holds LANES numbers, one per lane, of type float32 ("floats"), uint32 ("words"), int16 ("shorts") or uint16
("magnitudes"). It supports the usual operators, and a scalar operand is broadcast. A comparison gives a mask: an
integer with one bit per lane. LLVM maps the vectors to the CPU's own registers (AVX-512, AVX2, NEON), so no kernel
depends on the auto-vectoriser. Vectors exist only in compiled code, and no memory access checks its bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

LANES = 32  # a mask then fits a uint32, and int16 lanes fill a 512-bit register
TILE_BYTES = 16  # transposition works on tiles this wide, because shuffles within 128 bits are the cheapest
Vector = Any  # for annotations; the real type exists only in compiled code


class _VectorType(types.Type):
    """Numba's type for a vector of `count` scalars, together with its LLVM type."""

    def __init__(self, scalar: Any, element: ir.Type, count: int = LANES) -> None:
        self.scalar, self.llvm, self.is_float = scalar, ir.VectorType(element, count), scalar == types.float32
        super().__init__(f"{scalar}x{count}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """The data model that tells Numba to keep a vector in one LLVM value."""

    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        super().__init__(manager, vector_type, vector_type.llvm)


_FLOATS = _VectorType(types.float32, ir.FloatType())
_WORDS = _VectorType(types.uint32, ir.IntType(32))
_SHORTS = _VectorType(types.int16, ir.IntType(16))
_MAGNITUDES = _VectorType(types.uint16, ir.IntType(16))
_QUAD = _VectorType(types.float32, ir.FloatType(), 4)
_BY_SCALAR = {types.float32: _FLOATS, types.uint32: _WORDS, types.int16: _SHORTS}


def aligned(rows: int, dtype: type = np.float32) -> np.ndarray:
    """Return a flat array of zeros that holds `rows` vectors and starts on a 64-byte cache line."""
    raw: np.ndarray = np.zeros((rows + 1) * LANES, dtype)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + rows * LANES]


def in_lanes(frames: np.ndarray) -> np.ndarray:
    """Return frames [frame, n] as groups [group, n * LANES], with one vector per column and one lane per frame.

    The last group is padded with zeros.
    """
    padded = np.pad(frames, ((0, -len(frames) % LANES), (0, 0)))
    return padded.reshape(-1, LANES, frames.shape[1]).transpose(0, 2, 1).copy().reshape(len(padded) // LANES, -1)


def out_of_lanes(groups: np.ndarray, frames: int) -> np.ndarray:
    """Return the first `frames` frames [frame, n] of the groups. This is the inverse of `in_lanes`."""
    return groups.reshape(len(groups), -1, LANES).transpose(0, 2, 1).reshape(len(groups) * LANES, -1)[:frames]


def _broadcast(context: Any, builder: Any, value: Any, source: Any, target: _VectorType) -> Any:
    if source == target:
        return value
    index = ir.IntType(32)
    scalar = context.cast(builder, value, source, target.scalar)
    first = builder.insert_element(ir.Constant(target.llvm, None), scalar, index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, target.llvm.count), None))


def _binary(emit: Callable[..., Any], result: Any = None) -> Any:
    """Return an intrinsic of two operands, of which one may be a scalar. `emit` builds its LLVM instructions."""

    @intrinsic
    def operation(_: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, _VectorType) else b

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            left, right = (
                _broadcast(context, builder, value, source, vector)
                for value, source in zip(values, signature.args, strict=True)
            )
            return emit(builder, left, right, vector)

        return (result or vector)(a, b), generate

    return operation


def _overload_operators(operation: Any, *functions: Any) -> None:
    for function in functions:

        @overload(function)
        def implement(a: Any, b: Any) -> Any:
            def apply(a: Any, b: Any) -> Any:
                return operation(a, b)

            return apply if isinstance(a, _VectorType) or isinstance(b, _VectorType) else None


def _instruction(for_floats: str, for_words: str) -> Any:
    def emit(builder: Any, a: Any, b: Any, vector: _VectorType) -> Any:
        if vector.is_float:
            return getattr(builder, for_floats)(a, b, flags=("contract",))  # allows fused multiply-add
        return getattr(builder, for_words)(a, b)

    return _binary(emit)


def _compare(builder: Any, symbol: str, a: Any, b: Any, vector: _VectorType) -> Any:
    if vector.is_float:
        return builder.fcmp_ordered(symbol, a, b)
    return (builder.icmp_signed if vector.scalar.signed else builder.icmp_unsigned)(symbol, a, b)


def _comparison(symbol: str) -> Any:
    def emit(builder: Any, a: Any, b: Any, vector: _VectorType) -> Any:
        bits = builder.bitcast(_compare(builder, symbol, a, b, vector), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return _binary(emit, types.int64)


def _extreme(symbol: str) -> Any:
    return _binary(lambda builder, a, b, vector: builder.select(_compare(builder, symbol, a, b, vector), a, b))


def _call(builder: Any, name: str, *operands: Any) -> Any:
    """Emit a call of the LLVM intrinsic `name`, whose result has the type of its first operand."""
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)


def _saturating(name: str) -> Any:
    return _binary(lambda builder, a, b, _: _call(builder, f"llvm.{name}.sat.v{LANES}i16", a, b))


def _shift_right(builder: Any, a: Any, b: Any, vector: _VectorType) -> Any:
    return (builder.ashr if vector.scalar.signed else builder.lshr)(a, b)


_overload_operators(_instruction("fadd", "add"), operator.add, operator.iadd)
_overload_operators(_instruction("fsub", "sub"), operator.sub, operator.isub)
_overload_operators(_instruction("fmul", "mul"), operator.mul, operator.imul)
_overload_operators(_instruction("fdiv", "udiv"), operator.truediv)
_overload_operators(_instruction("", "xor"), operator.xor, operator.ixor)
_overload_operators(_instruction("", "and_"), operator.and_)
_overload_operators(_instruction("", "or_"), operator.or_)
_overload_operators(_instruction("", "shl"), operator.lshift)
_overload_operators(_binary(_shift_right), operator.rshift)
_overload_operators(_comparison("<"), operator.lt)
_overload_operators(_comparison("<="), operator.le)
minimum, maximum = _extreme("<"), _extreme(">")
saturated_sum, saturated_difference = _saturating("sadd"), _saturating("ssub")


def _unary(result: _VectorType, emit: Callable[..., Any], broadcasts: bool = False) -> Any:
    """Return an intrinsic of one operand, which `broadcasts` turns from a scalar into a vector first."""

    @intrinsic
    def operation(_: Any, a: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = _broadcast(context, builder, values[0], a, result) if broadcasts else values[0]
            return emit(builder, value, result.llvm)

        return result(a), generate

    return operation


def _llvm_function(name: str) -> Any:
    return _unary(_FLOATS, lambda builder, value, _: _call(builder, f"llvm.{name}.v{LANES}f32", value))


# These make a vector with the same scalar in every lane.
floats = _unary(_FLOATS, lambda builder, value, vector: value, broadcasts=True)
words = _unary(_WORDS, lambda builder, value, vector: value, broadcasts=True)
shorts = _unary(_SHORTS, lambda builder, value, vector: value, broadcasts=True)
magnitudes = _unary(_MAGNITUDES, lambda builder, value, vector: value, broadcasts=True)

# These convert values.
float_to_shorts = _unary(_SHORTS, ir.IRBuilder.fptosi)
signed_to_float = _unary(_FLOATS, ir.IRBuilder.sitofp)

# These reinterpret the bits as another type.
magnitudes_to_shorts = _unary(_SHORTS, lambda builder, value, vector: value)
bits_of = _unary(_WORDS, ir.IRBuilder.bitcast)
from_bits = _unary(_FLOATS, ir.IRBuilder.bitcast)

# The absolute value of shorts is unsigned, so that it can hold the magnitude of -32768.
magnitude_of = _unary(
    _MAGNITUDES, lambda builder, value, _: _call(builder, f"llvm.abs.v{LANES}i16", value, ir.IntType(1)(0))
)
sqrt, absolute, rounded = _llvm_function("sqrt"), _llvm_function("fabs"), _llvm_function("rint")


@intrinsic
def lane_numbers(_: Any) -> Any:
    """Return the words 0, 1, ..., LANES - 1."""
    return _WORDS(), lambda *_: ir.Constant(_WORDS.llvm, list(range(LANES)))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Return `chosen` in the lanes whose bit is set in `mask`, and `otherwise` in the others."""
    vector = chosen if isinstance(chosen, _VectorType) else otherwise

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.trunc(values[0], ir.IntType(LANES))
        return builder.select(
            builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES)),
            _broadcast(context, builder, values[1], chosen, vector),
            _broadcast(context, builder, values[2], otherwise, vector),
        )

    return vector(types.int64, chosen, otherwise), generate


def _memory_access(vector_of: Callable[[Any], _VectorType]) -> tuple[Any, Any]:
    """Return `load(array, row)` and `store(array, row, value)`, for vector number `row` of a contiguous array."""

    def address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
        data = context.make_array(array_type)(context, builder, array).data
        return builder.gep(builder.bitcast(data, vector_of(array_type).llvm.as_pointer()), [row])

    @intrinsic
    def load(_: Any, array: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place = address(context, builder, array, *values)
            return builder.load(place, align=array.dtype.bitwidth // 8, typ=vector_of(array).llvm)

        return vector_of(array)(array, types.int64), generate

    @intrinsic
    def store(_: Any, array: Any, row: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            builder.store(values[2], address(context, builder, array, *values[:2]), align=array.dtype.bitwidth // 8)

        return types.void(array, types.int64, vector_of(array)), generate

    return load, store


load, store = _memory_access(lambda array: _BY_SCALAR[array.dtype])
load_quad, store_quad = _memory_access(lambda array: _QUAD)  # vectors of four float32, which have no masks


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """Emit a vector of the listed elements, which are numbered through `first` and then `second`."""
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _concatenate(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        whole = list(range(2 * parts[0].type.count))
        parts = [_shuffle(builder, a, b, whole) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _transpose_tiles(builder: Any, rows: list[Any]) -> list[Any]:
    """Emit the transposition of each square tile of the vectors `rows`, by log2(len(rows)) perfect shuffles."""
    side, half = len(rows), len(rows) // 2
    interleave_low = [at - at % side + at % side // 2 + at % 2 * LANES for at in range(LANES)]
    interleave_high = [at + half for at in interleave_low]
    for _ in range(side.bit_length() - 1):
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [_shuffle(builder, a, b, order) for a, b in pairs for order in (interleave_low, interleave_high)]
    return rows


@intrinsic
def copy_transposed(_: Any, source: Any, frame_starts: Any, target: Any, row: Any) -> Any:
    """Copy TILE_BYTES of every lane's frame into that lane.

    Vector `row + i` of `target` gets `source[frame_starts[lane] + row + i]`, for each value i of the tile.
    """
    vector, item_bytes = _BY_SCALAR[source.dtype].llvm, source.dtype.bitwidth // 8
    side = TILE_BYTES // item_bytes
    piece, index = ir.VectorType(vector.element, side), ir.IntType(64)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        read, starts, written = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:3], values, strict=False)
        )
        first_row = values[3]

        def load_piece(lane: int) -> Any:
            start = builder.load(builder.gep(starts, [index(lane)]))
            place = builder.gep(builder.gep(read, [first_row]), [start])
            return builder.load(builder.bitcast(place, piece.as_pointer()), align=item_bytes, typ=piece)

        rows = [_concatenate(builder, [load_piece(lane) for lane in range(at, LANES, side)]) for at in range(side)]
        for at, new in enumerate(_transpose_tiles(builder, rows)):
            place = builder.gep(builder.bitcast(written, vector.as_pointer()), [builder.add(first_row, index(at))])
            builder.store(new, place, align=item_bytes)

    return types.void(source, frame_starts, target, types.int64), generate


# Elementary functions on SIMD vectors, and the decorators for compiled helper functions.
#
# Each function is a truncated Taylor series on a reduced range, accurate to a few float32 roundings. None of them
# handles NaN, infinities or arguments outside its stated range.

# Both decorators turn off reference counting (`_nrt`). Passing arrays is then free, but allocating is impossible.
inlined = njit(forceinline=True, error_model="numpy", _nrt=False)
kernel = njit(error_model="numpy", _nrt=False)

SIGN_BIT = 0x80000000
_LN2 = math.log(2)
_LN2_HEAD = 355 / 512  # ln 2 to nine bits, so that its integer multiples are exact
_ROUNDER = 1.5 * 2**23  # adding it to a float32 leaves the nearest integer in the low bits of the sum
_SQRT_HALF_BITS = 0x3F3504F3  # the bit pattern of the float32 √½


@inlined
def clip(x: Vector, low: float, high: float) -> Vector:
    """Return x limited to the range from `low` to `high`."""
    return minimum(maximum(x, low), high)


@inlined
def blend(mask: int, chosen: Vector, otherwise: Vector) -> Vector:
    """Return the same as `where`, for use in a loop whose mask does not change.

    On AVX2, LLVM expands the mask of `where` again in every round of a loop. In this form it does so once.
    """
    own_bit_on_top = words(mask) << (31 - lane_numbers())
    return where(own_bit_on_top < SIGN_BIT, otherwise, chosen)


@inlined
def flip_sign(x: Vector, bits: Vector) -> Vector:
    """Return -x in the lanes where the top bit of `bits` is set, and x in the others."""
    return from_bits(bits_of(x) ^ (bits & SIGN_BIT))


@inlined
def exp(x: Vector) -> Vector:
    """Return e^x for |x| < 87. It writes x = t ln 2 + r with an integer t, and multiplies e^r by 2^t."""
    shifted = x * (1 / _LN2) + _ROUNDER
    twos = shifted - _ROUNDER
    r = x - twos * _LN2_HEAD - twos * (_LN2 - _LN2_HEAD)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return from_bits(bits_of(series) + (bits_of(shifted) << 23))


@inlined
def log(x: Vector) -> Vector:
    """Return ln x for a positive, normal x. It splits off a power of two, which leaves a factor from √½ to √2."""
    exponent = (bits_of(x) - _SQRT_HALF_BITS) & 0xFF800000
    fraction = from_bits(bits_of(x) - exponent)
    return _log_from_parts(exponent, (fraction - 1) / (fraction + 1))


@inlined
def log_ratio(x: Vector, y: Vector) -> Vector:
    """Return ln(x / y) for positive, normal x and y, with a single division.

    The difference of their bit patterns gives about the power of two that is nearest to x / y.
    """
    exponent = (bits_of(x) - bits_of(y) + 0x400000) & 0xFF800000
    scaled = from_bits(bits_of(y) + exponent)
    return _log_from_parts(exponent, (x - scaled) / (x + scaled))


@inlined
def _log_from_parts(exponent: Vector, s: Vector) -> Vector:
    """Return ln(2^t f) from `exponent` = t << 23 and s = (f - 1) / (f + 1), using ln f = 2 atanh(s)."""
    q = s * s
    return signed_to_float(exponent) * (_LN2 / 2**23) + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))


@inlined
def sine_cosine(x: Vector) -> tuple[Vector, Vector]:
    """Return sin x and cos x for |x| <= π/2."""
    q = x * x
    sine = 1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880 + q * (-1 / 39916800)))))
    cosine = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320 + q * (-1 / 3628800)))))
    return x * sine, cosine

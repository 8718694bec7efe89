"""SIMD vectors as Numba values, so that kernels read like scalar code.

A value holds LANES float32 or uint32 numbers and supports the usual operators, with scalars broadcast.
A comparison gives an integer with one bit a lane. LLVM maps the vectors to what the CPU has
(AVX-512, AVX2, NEON), so no kernel depends on the auto-vectoriser.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

LANES = 32
Vector = Any  # exists in compiled code only


class _VectorType(types.Type):
    def __init__(self, scalar: types.Type, element: ir.Type) -> None:
        self.scalar, self.llvm = scalar, ir.VectorType(element, LANES)
        super().__init__(f"{scalar}x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        super().__init__(manager, vector_type, vector_type.llvm)


_FLOATS = _VectorType(types.float32, ir.FloatType())
_WORDS = _VectorType(types.uint32, ir.IntType(32))
_BY_SCALAR = {types.float32: _FLOATS, types.uint32: _WORDS}


def aligned(rows: int) -> np.ndarray:
    """A flat zeroed float32 array of `rows` vectors that starts on a cache line."""
    raw = np.zeros(rows * LANES + 16, np.float32)
    skip = -raw.ctypes.data % 64 // 4
    return raw[skip : skip + rows * LANES]


def _broadcast(context: Any, builder: Any, value: Any, source: Any, target: _VectorType) -> Any:
    if source == target:
        return value
    index = ir.IntType(32)
    scalar = context.cast(builder, value, source, target.scalar)
    first = builder.insert_element(ir.Constant(target.llvm, None), scalar, index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, LANES), None))


def _define(emit: Callable[..., Any], result: Any = None) -> Any:
    """An intrinsic of two operands, of which one may be a scalar."""

    @intrinsic
    def operation(_: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, _VectorType) else b

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            left, right = (
                _broadcast(context, builder, value, source, vector)
                for value, source in zip(values, signature.args, strict=True)
            )
            return emit(builder, left, right, vector == _FLOATS)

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
    def emit(builder: Any, a: Any, b: Any, floats: bool) -> Any:
        if floats:
            return getattr(builder, for_floats)(a, b, flags=("contract",))  # allows fused multiply-add
        return getattr(builder, for_words)(a, b)

    return _define(emit)


def _compare(builder: Any, symbol: str, a: Any, b: Any, floats: bool) -> Any:
    return (builder.fcmp_ordered if floats else builder.icmp_unsigned)(symbol, a, b)


def _comparison(symbol: str) -> Any:
    def emit(builder: Any, a: Any, b: Any, floats: bool) -> Any:
        bits = builder.bitcast(_compare(builder, symbol, a, b, floats), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return _define(emit, types.int64)


def _extreme(symbol: str) -> Any:
    return _define(lambda builder, a, b, floats: builder.select(_compare(builder, symbol, a, b, floats), a, b))


_overload_operators(_instruction("fadd", "add"), operator.add, operator.iadd)
_overload_operators(_instruction("fsub", "sub"), operator.sub, operator.isub)
_overload_operators(_instruction("fmul", "mul"), operator.mul, operator.imul)
_overload_operators(_instruction("fdiv", "udiv"), operator.truediv)
_overload_operators(_instruction("", "xor"), operator.xor, operator.ixor)
_overload_operators(_instruction("", "and_"), operator.and_)
_overload_operators(_instruction("", "or_"), operator.or_)
_overload_operators(_instruction("", "shl"), operator.lshift)
_overload_operators(_instruction("", "lshr"), operator.rshift)
_overload_operators(_comparison("<"), operator.lt)
_overload_operators(_comparison("<="), operator.le)
minimum, maximum = _extreme("<"), _extreme(">")


def _unary(result: _VectorType, emit: Callable[..., Any], broadcasts: bool = False) -> Any:
    @intrinsic
    def operation(_: Any, a: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = _broadcast(context, builder, values[0], a, result) if broadcasts else values[0]
            return emit(builder, value, result.llvm)

        return result(a), generate

    return operation


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, value: Any, vector: Any) -> Any:
        signature = ir.FunctionType(vector, [vector])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32"), [value]
        )

    return _unary(_FLOATS, emit)


floats = _unary(_FLOATS, lambda builder, value, vector: value, broadcasts=True)
words = _unary(_WORDS, lambda builder, value, vector: value, broadcasts=True)
bits_of = _unary(_WORDS, ir.IRBuilder.bitcast)
from_bits = _unary(_FLOATS, ir.IRBuilder.bitcast)
signed_to_float = _unary(_FLOATS, ir.IRBuilder.sitofp)
sqrt, absolute, rounded = _llvm_function("sqrt"), _llvm_function("fabs"), _llvm_function("rint")


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _WORDS(), lambda *_: ir.Constant(_WORDS.llvm, list(range(LANES)))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes whose bit is set in `mask`."""
    vector = chosen if isinstance(chosen, _VectorType) else otherwise

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.trunc(values[0], ir.IntType(LANES))
        return builder.select(
            builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES)),
            _broadcast(context, builder, values[1], chosen, vector),
            _broadcast(context, builder, values[2], otherwise, vector),
        )

    return vector(types.int64, chosen, otherwise), generate


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _BY_SCALAR[array_type.dtype].llvm.as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Vector number `row` of a contiguous array. Bounds are not checked."""
    vector = _BY_SCALAR[array.dtype]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=vector.llvm)

    return vector(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.int64, _BY_SCALAR[array.dtype]), generate

"""Belief propagation: sum-product, and plain, normalised and offset min-sum."""

from collections.abc import Callable
from functools import partial
from typing import Any

from zerocode.codes.code import Code
from zerocode.decoding.base import DecoderKind, Kernel, Parameters
from zerocode.decoding.fixed_point import FixedPoint
from zerocode.decoding.floating_point import FloatingPoint

_EARLY_ITERATIONS = (2, 3, 4, 8, 16)


def _min_sum(code: Code, parameters: Parameters, scale: float = 1.0, offset: float = 0.0) -> Kernel:
    if parameters.bits:
        return FixedPoint(code, parameters, (scale, offset), parameters.bits)
    return FloatingPoint(code, parameters, (scale, offset))


def _kind(
    name: str,
    title: str,
    kernel: Callable[[Code, Parameters], Kernel],
    reads: tuple[str, ...],
    aliases: tuple[str, ...],
    **more: Any,
) -> DecoderKind:
    describe = partial(_describe, title)
    return DecoderKind(
        name, kernel, describe, ("schedule", "iterations", *reads), aliases, weaker=_fewer_iterations, **more
    )


def _describe(title: str, parameters: Parameters) -> str:
    quantised = f", {parameters.bits}-bit messages" if parameters.bits else ""
    return f"{parameters.schedule} {title.format(**dict(parameters))}{quantised}, {parameters.iterations} iterations"


def _fewer_iterations(parameters: Parameters) -> list[dict[str, Any]]:
    return [{"iterations": limit} for limit in _EARLY_ITERATIONS if limit < parameters.iterations]


def _is_float(parameters: Parameters) -> bool:
    return parameters.bits is None


SUM_PRODUCT = _kind("spa", "sum-product", FloatingPoint, (), ("sum-product",))
MIN_SUM = _kind("min-sum", "min-sum", _min_sum, ("bits",), ("ms", "minsum"), ignores_gain=_is_float)
NORMALISED_MIN_SUM = _kind(
    "nms",
    "normalised min-sum (scale {scale:g})",
    lambda code, parameters: _min_sum(code, parameters, scale=parameters.scale),
    ("bits", "scale"),
    ("normalised-min-sum", "normalized-min-sum"),
    ignores_gain=_is_float,
)
OFFSET_MIN_SUM = _kind(
    "oms",
    "offset min-sum (offset {offset:g})",
    lambda code, parameters: _min_sum(code, parameters, offset=parameters.offset),
    ("bits", "offset"),
    ("offset-min-sum",),
)

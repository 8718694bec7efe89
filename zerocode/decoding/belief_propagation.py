"""Belief propagation: sum-product, and plain, normalised and offset min-sum."""

from functools import partial
from typing import Any

from zerocode.codes.code import Code
from zerocode.decoding.base import DecoderKind, Kernel, Parameters
from zerocode.decoding.fixed_point import FixedPoint
from zerocode.decoding.floating_point import FloatingPoint
from zerocode.decoding.osd import WithOsd
from zerocode.decoding.updates import MinSumRule

_EARLY_ITERATIONS = (2, 3, 4, 8, 16)  # Each of these limits leaves several times fewer frames undecoded than the last.


def min_sum_rule(name: str, parameters: Parameters) -> MinSumRule | None:
    """Return the scale and the offset of the decoder with that name, or None for sum-product."""
    scale, offset = parameters.value_in_use("scale"), parameters.value_in_use("offset")
    return {"min-sum": (1.0, 0.0), "nms": (scale, 0.0), "oms": (1.0, offset)}.get(name)


def _kernel(name: str, code: Code, parameters: Parameters) -> Kernel:
    rule = min_sum_rule(name, parameters)
    first = FixedPoint(code, parameters, rule) if rule and parameters.bits else FloatingPoint(code, parameters, rule)
    return first if parameters.osd is None else WithOsd(code, first, parameters.osd, parameters.iterations)


def _kind(name: str, title: str, reads: tuple[str, ...], aliases: tuple[str, ...], **more: Any) -> DecoderKind:
    kernel, describe, reads = (
        partial(_kernel, name),
        partial(_describe, title),
        ("schedule", "iterations", "osd", *reads),
    )
    return DecoderKind(name, kernel, describe, reads, aliases, weaker=_fewer_iterations, **more)


def _describe(title: str, parameters: Parameters) -> str:
    values = {"scale": parameters.scale, "offset": parameters.offset}
    words = {name: f"the best {name}" if value is None else f"{name} {value:g}" for name, value in values.items()}
    quantised = f", {parameters.bits}-bit messages to LLR ±{parameters.llr_limit:g}" if parameters.bits else ""
    then = "" if parameters.osd is None else f", then OSD of order {parameters.osd}"
    return f"{parameters.schedule} {title.format(**words)}{quantised}, {parameters.iterations} iterations{then}"


def _fewer_iterations(parameters: Parameters) -> list[dict[str, Any]]:
    limits = [limit for limit in _EARLY_ITERATIONS if limit < parameters.iterations]
    return [{"iterations": limit, "osd": None} for limit in limits] + [{"osd": None}] * (parameters.osd is not None)


def _is_float(parameters: Parameters) -> bool:
    return parameters.bits is None


SUM_PRODUCT = _kind("spa", "sum-product", (), ("sum-product",))
MIN_SUM = _kind("min-sum", "min-sum", ("bits", "llr_limit"), ("ms", "minsum"), ignores_gain=_is_float)
NORMALISED_MIN_SUM = _kind(
    "nms",
    "normalised min-sum ({scale})",
    ("bits", "llr_limit", "scale"),
    ("normalised-min-sum", "normalized-min-sum"),
    ignores_gain=_is_float,
)
OFFSET_MIN_SUM = _kind("oms", "offset min-sum ({offset})", ("bits", "llr_limit", "offset"), ("offset-min-sum",))
KINDS = (SUM_PRODUCT, MIN_SUM, NORMALISED_MIN_SUM, OFFSET_MIN_SUM)

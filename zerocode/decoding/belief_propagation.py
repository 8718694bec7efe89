"""Belief propagation: sum-product, and min-sum with a scale, an offset, both or neither."""

from functools import lru_cache, partial
from typing import Any

from zerocode.codes.code import Code
from zerocode.decoding.base import TUNABLE, DecoderKind, Kernel, Parameters
from zerocode.decoding.fallback.acceptance import AcceptanceTest
from zerocode.decoding.fallback.false_alarms import affordable_frames, calibrated_test
from zerocode.decoding.fallback.stages import FirstStage, WithFallback, most_candidates, work_on_failure
from zerocode.decoding.fixed_point import FixedPoint
from zerocode.decoding.floating_point import FloatingPoint
from zerocode.decoding.updates import MinSumRule

_EARLY_ITERATIONS = (2, 3, 4, 8, 16)  # Each of these limits leaves several times fewer frames undecoded than the last.
_CACHED_TESTS = 64  # A comparison or a search of decoders goes back and forth between fewer than so many.
PLAIN = {"retries": 0, "osd": None, "max_false_alarm": None}  # the settings of belief propagation alone


def min_sum_rule(name: str, parameters: Parameters) -> MinSumRule | None:
    """Return the scale and the offset of the decoder with that name, or None for sum-product."""
    if (kind := _BY_NAME[name]) is SUM_PRODUCT:
        return None
    values = {"scale": 1.0, "offset": 0.0}
    for parameter, usual in kind.usual_values:
        values[parameter] = usual if getattr(parameters, parameter) is None else getattr(parameters, parameter)
    return values["scale"], values["offset"]


def acceptance_test(name: str, code: Code, parameters: Parameters) -> AcceptanceTest | None:
    """Return the test that the decoder with that name needs to meet `max_false_alarm`, if it needs one.

    Finding it takes up to a few seconds, and gives the same result every time.
    """
    rate = parameters.max_false_alarm
    if rate is None or rate >= min(most_candidates(parameters, code.k + code.crc) * 2.0**-code.crc, 1):
        return None
    return _calibrated(name, code, Parameters.taken_from(dict(parameters)), rate)


def work_on_noise(code: Code, parameters: Parameters) -> float:
    """Return the rough cost of a frame of pure noise, in edge updates."""
    return parameters.iterations * code.edges + work_on_failure(code, parameters)


@lru_cache(maxsize=_CACHED_TESTS)
def _calibrated(name: str, code: Code, parameters: Parameters, rate: float) -> AcceptanceTest | None:
    first, frames = _first_stage(name, code, parameters), affordable_frames(work_on_noise(code, parameters))
    return calibrated_test(code, WithFallback(code, first, parameters, None), first.channel_values, rate, frames)


def _first_stage(name: str, code: Code, parameters: Parameters) -> FirstStage:
    rule = min_sum_rule(name, parameters)
    return FixedPoint(code, parameters, rule) if rule and parameters.bits else FloatingPoint(code, parameters, rule)


def _kernel(name: str, code: Code, parameters: Parameters) -> Kernel:
    first, test = _first_stage(name, code, parameters), acceptance_test(name, code, parameters)
    return WithFallback(code, first, parameters, test) if test or parameters.has_fallback else first


def _kind(name: str, title: str, aliases: tuple[str, ...], reads: tuple[str, ...], **more: Any) -> DecoderKind:
    kernel, describe = partial(_kernel, name), partial(_describe, title)
    reads = ("schedule", "iterations", *PLAIN, *reads)
    return DecoderKind(name, kernel, describe, reads, aliases, weaker=_weaker, **more)


def _min_sum(name: str, title: str, aliases: tuple[str, ...], **usual_values: float) -> DecoderKind:
    ignores_gain = {} if "offset" in usual_values else {"ignores_gain": _is_float}
    reads = ("bits", "llr_limit", *usual_values)
    return _kind(name, title, aliases, reads, usual_values=tuple(usual_values.items()), **ignores_gain)


def _describe(title: str, parameters: Parameters) -> str:
    values = {name: getattr(parameters, name) for name in TUNABLE}
    words = {name: f"the best {name}" if value is None else f"{name} {value:g}" for name, value in values.items()}
    retries, rate = parameters.retries, parameters.max_false_alarm or 1
    parts = [
        f"{parameters.schedule} {title.format(**words)}",
        f"{parameters.bits}-bit messages to LLR ±{parameters.llr_limit:g}" if parameters.bits else "",
        f"{parameters.iterations} iterations",
        f"up to {retries} {'retry' if retries == 1 else 'retries'}" if retries else "",
        "" if parameters.osd is None else f"then OSD of order {parameters.osd}",
        f"false alarms held below {rate:g}" if rate < 1 else "",
    ]
    return ", ".join(filter(None, parts))


def _weaker(parameters: Parameters) -> list[dict[str, Any]]:
    limits = [limit for limit in _EARLY_ITERATIONS if limit < parameters.iterations]
    return [{"iterations": limit, **PLAIN} for limit in limits] + [dict(PLAIN)] * parameters.has_fallback


def _is_float(parameters: Parameters) -> bool:
    return parameters.bits is None


SUM_PRODUCT = _kind("spa", "sum-product", ("sum-product",), ())
MIN_SUM = _min_sum("min-sum", "min-sum", ("ms", "minsum"))
NORMALISED_MIN_SUM = _min_sum(
    "nms", "normalised min-sum ({scale})", ("normalised-min-sum", "normalized-min-sum"), scale=0.75
)
OFFSET_MIN_SUM = _min_sum("oms", "offset min-sum ({offset})", ("offset-min-sum",), offset=0.5)
NORMALISED_OFFSET_MIN_SUM = _min_sum("noms", "normalised offset min-sum ({scale}, {offset})", (), scale=0.9, offset=0.3)
KINDS = (SUM_PRODUCT, MIN_SUM, NORMALISED_MIN_SUM, OFFSET_MIN_SUM, NORMALISED_OFFSET_MIN_SUM)
_BY_NAME = {kind.name: kind for kind in KINDS}

"""Belief propagation: sum-product, and plain, normalised and offset min-sum."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from zerocode.codes.code import Code
from zerocode.decoding.base import DecoderKind, Kernel, Parameters
from zerocode.decoding.lanes import aligned
from zerocode.decoding.scheduler import decode_frames

_QUANTISER_RANGE = 8.0  # LLRs beyond it hardly ever change a decision
_LARGEST_MIN_SUM_MESSAGE = 1000.0
_EARLY_ITERATIONS = (2, 3, 4, 8, 16)


class BeliefPropagation:
    def __init__(
        self, code: Code, parameters: Parameters, min_sum: bool, scale: float = 1.0, offset: float = 0.0
    ) -> None:
        bits = parameters.bits
        steps_per_llr = 2 ** (bits - 1) / _QUANTISER_RANGE if bits else 0.0
        largest = 2.0 ** (bits - 1) - 1 if bits else _LARGEST_MIN_SUM_MESSAGE
        self._n, self._graph = code.n, code.graph.adjacency
        self._settings = parameters.iterations, parameters.schedule == "layered", min_sum, steps_per_llr
        self._rule = scale, offset * (steps_per_llr or 1), largest, bits is not None
        rows = code.n, code.n, code.edges, 2 * int(code.row_degrees.max())
        self._memory: Any = tuple(aligned(count) for count in rows)

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        found, words = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        count = decode_frames(self._graph, llrs, frames, self._settings, self._rule, self._memory, found, words)
        return found[:count], words[:count]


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


SUM_PRODUCT = _kind("spa", "sum-product", partial(BeliefPropagation, min_sum=False), (), ("sum-product",))
MIN_SUM = _kind(
    "min-sum", "min-sum", partial(BeliefPropagation, min_sum=True), ("bits",), ("ms", "minsum"), ignores_gain=_is_float
)
NORMALISED_MIN_SUM = _kind(
    "nms",
    "normalised min-sum (scale {scale:g})",
    lambda code, parameters: BeliefPropagation(code, parameters, min_sum=True, scale=parameters.scale),
    ("bits", "scale"),
    ("normalised-min-sum", "normalized-min-sum"),
    ignores_gain=_is_float,
)
OFFSET_MIN_SUM = _kind(
    "oms",
    "offset min-sum (offset {offset:g})",
    lambda code, parameters: BeliefPropagation(code, parameters, min_sum=True, offset=parameters.offset),
    ("bits", "offset"),
    ("offset-min-sum",),
)

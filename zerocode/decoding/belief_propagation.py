"""Belief propagation: sum-product, and plain, normalised and offset min-sum."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from zerocode.codes.code import Code
from zerocode.decoding.base import DecoderKind, Kernel, Parameters
from zerocode.decoding.lanes import LANES, aligned
from zerocode.decoding.scheduler import any_above, decode_frames
from zerocode.decoding.updates import RATIO_LLR_LIMIT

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
        self._is_sum_product, self._takes_ratios = not min_sum, not min_sum and parameters.schedule == "flooding"
        rows = code.n, code.n, code.edges, 2 * int(code.row_degrees.max())
        self._memory: Any = tuple(aligned(count) for count in rows)
        self.iterations_run = 0  # in all frames so far; one that arrives as the all-zero word takes none
        self.slow_iterations_run = 0  # those of sum-product on LLRs

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        if not (self._takes_ratios and any_above(llrs, RATIO_LLR_LIMIT)):
            return self._decode(llrs, frames, self._takes_ratios)
        # Frame by frame, so that no result depends on the other frames of a block.
        by_frame = llrs[: frames * self._n].reshape(frames, self._n)
        strong = np.flatnonzero(np.abs(by_frame).max(axis=1) > RATIO_LLR_LIMIT)
        apart = aligned(-(-len(strong) * self._n // LANES))
        apart[: len(strong) * self._n] = by_frame[strong].ravel()
        by_frame[strong] = 1  # the all-zero word, which is passed over
        (found, words), (more, more_words) = self._decode(llrs, frames, True), self._decode(apart, len(strong), False)
        return np.concatenate([found, strong[more]]), np.concatenate([words, more_words])

    def _decode(self, llrs: np.ndarray, frames: int, ratios: bool) -> tuple[np.ndarray, np.ndarray]:
        found, words = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        count, iterations = decode_frames(
            self._graph, llrs, frames, self._settings, ratios, self._rule, self._memory, found, words
        )
        self.iterations_run += iterations
        self.slow_iterations_run += iterations * (not ratios and self._is_sum_product)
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

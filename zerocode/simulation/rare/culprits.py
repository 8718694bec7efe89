"""The dominant error events: the classes of codewords and trapping sets behind a sample of failures.

Files and attributes call them `culprits`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zerocode.decoding.decoder import kernel_for
from zerocode.decoding.registry import DECODERS
from zerocode.simulation.rare.failure_region import FailureRegion

LARGEST_TRAPPING_SET = 30  # a larger error pattern that is no codeword counts as "other"
_SNAPSHOTS = 16  # of a failing decoder's hard decisions; more would seldom find a better one
_FIRST_SNAPSHOT = 0.2  # as a share of the iteration limit, so that the decoder has had time to settle
_LEAST_SHARE = 0.005  # of the FER: a rarer class would be printed as 0%

ErrorPattern = tuple[tuple[int, ...], int]  # the wrong columns, and the number of checks that they leave unsatisfied


@dataclass(frozen=True)
class ErrorEventClass:
    """All failures with a = `bits` wrong bits and b = `checks` unsatisfied checks: the class (a,b).

    The kind "other" gathers the failures that settle on no small set, and the classes that are too rare to list.
    """

    kind: str  # "codeword", "trapping set" or "other"
    bits: int | None
    checks: int | None
    share: float  # of the FER
    columns: tuple[int, ...]  # of the member with the largest share

    @property
    def name(self) -> str:
        """The class in words, such as "(8,2) trapping sets"."""
        names = {"codeword": f"codewords of weight {self.bits}", "other": "others"}
        return names.get(self.kind, f"({self.bits},{self.checks}) trapping sets")


def error_patterns(vectors: np.ndarray, region: FailureRegion) -> list[ErrorPattern]:
    """Return, for each failing noise vector, the decoder's intermediate decision with the fewest unsatisfied checks.

    A trapped decoder often oscillates between a trapping set and many errors, so its last decision alone would mislead.
    """
    code, link = region.job.code, region.job.link
    iterates = "iterations" in DECODERS[link.decoder].reads
    limits = np.unique(np.ceil(np.geomspace(_FIRST_SNAPSHOT, 1, _SNAPSHOTS) * link.iterations)) if iterates else [0]
    matrix, best = code.graph.to_sparse(), np.zeros(vectors.shape, np.uint8)
    fewest = np.full(len(vectors), code.m + 1)
    for limit in limits[::-1]:
        kernel = kernel_for(code, link.model_copy(update={"iterations": int(limit)})) if iterates else None
        found, words = region.wrong_words(vectors, kernel)
        unsatisfied = (matrix @ words.T % 2).sum(axis=0)
        better = unsatisfied < fewest[found]
        best[found[better]], fewest[found[better]] = words[better], unsatisfied[better]
    return [(tuple(np.flatnonzero(word).tolist()), int(count)) for word, count in zip(best, fewest, strict=True)]


def classify(
    patterns: Sequence[ErrorPattern], weights: Sequence[float], has_trapping_sets: bool
) -> tuple[ErrorEventClass, ...]:
    """Group weighted error patterns into classes, with the largest share first and "other" last.

    `has_trapping_sets` is False for a decoder that does not run on the Tanner graph. Only codewords are then named.
    """
    if not patterns:
        return ()
    classes: dict[tuple[int, int], dict[tuple[int, ...], float]] = defaultdict(lambda: defaultdict(float))
    total = sum(weights)
    for (columns, checks), weight in zip(patterns, weights, strict=True):
        if not checks or (has_trapping_sets and len(columns) <= LARGEST_TRAPPING_SET):
            classes[len(columns), checks][columns] += weight / total
    named = []
    for (bits, checks), members in classes.items():
        if (share := sum(members.values())) >= _LEAST_SHARE:
            worst = max(members, key=members.__getitem__)
            named.append(ErrorEventClass("trapping set" if checks else "codeword", bits, checks, share, worst))
    return leading(sorted(named, key=lambda each: -each.share), len(named))


def leading(classes: Sequence[ErrorEventClass], most: int) -> tuple[ErrorEventClass, ...]:
    """Return the first `most` classes, followed by one of the kind "other" that has the rest of the FER."""
    named = [each for each in classes[:most] if each.bits is not None]
    rest = 1 - sum(each.share for each in named)
    return (*named, ErrorEventClass("other", None, None, rest, ())) if rest >= _LEAST_SHARE else tuple(named)

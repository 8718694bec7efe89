"""Naming the codewords and trapping sets behind failures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zerocode.decoding.decoder import kernel_for
from zerocode.decoding.registry import DECODERS
from zerocode.simulation.rare.failures import Failures

LARGEST_TRAP = 30
_LOOKS = 16  # at a failing decoder's state; more would seldom find a better one
_SETTLED = 0.2  # the share of the iterations before the first look
_LEAST_SHARE = 0.005

Trap = tuple[tuple[int, ...], int]  # the wrong columns, and the checks that they fail


@dataclass(frozen=True)
class Culprit:
    """All failures with `bits` wrong bits that fail `checks` checks: the class (a, b). `columns` is its worst member.

    The "other" kind gathers the failures that settle on no small set, and the classes too rare to list.
    """

    kind: str  # "codeword", "trapping set" or "other"
    bits: int | None
    checks: int | None
    share: float  # of the FER
    columns: tuple[int, ...]

    @property
    def name(self) -> str:
        names = {"codeword": f"codewords of weight {self.bits}", "other": "others"}
        return names.get(self.kind, f"({self.bits},{self.checks}) trapping sets")


def traps_of(vectors: np.ndarray, failures: Failures) -> list[Trap]:
    """For each failing vector, the decoder's state with the fewest failed checks.

    A trapped decoder often swings between its trap and many errors, so its last state alone would mislead.
    """
    code, link = failures.job.code, failures.job.link
    iterates = "iterations" in DECODERS[link.decoder].reads
    limits = np.unique(np.ceil(np.geomspace(_SETTLED, 1, _LOOKS) * link.iterations)) if iterates else [0]
    checks, best = code.graph.to_sparse(), np.zeros(vectors.shape, np.uint8)
    fewest = np.full(len(vectors), code.m + 1)
    for limit in limits[::-1]:
        kernel = kernel_for(code, link.model_copy(update={"iterations": int(limit)})) if iterates else None
        found, words = failures.wrong_words(vectors, kernel)
        failed = (checks @ words.T % 2).sum(axis=0)
        better = failed < fewest[found]
        best[found[better]], fewest[found[better]] = words[better], failed[better]
    return [(tuple(np.flatnonzero(word).tolist()), int(count)) for word, count in zip(best, fewest, strict=True)]


def by_class(traps: Sequence[Trap], weights: Sequence[float], on_graph: bool) -> tuple[Culprit, ...]:
    """The largest share first, and the others last. Only a decoder `on_graph` can be trapped."""
    classes: dict[tuple[int, int], dict[tuple[int, ...], float]] = defaultdict(lambda: defaultdict(float))
    total = sum(weights)
    for (columns, checks), weight in zip(traps, weights, strict=True):
        if not checks or (on_graph and len(columns) <= LARGEST_TRAP):
            classes[len(columns), checks][columns] += weight / total
    named = [
        Culprit("trapping set" if checks else "codeword", bits, checks, share, max(members, key=members.__getitem__))
        for (bits, checks), members in classes.items()
        if (share := sum(members.values())) >= _LEAST_SHARE
    ]
    return leading(sorted(named, key=lambda culprit: -culprit.share), len(named)) if traps else ()


def leading(culprits: Sequence[Culprit], most: int) -> tuple[Culprit, ...]:
    """The first so many, and then all the rest as one."""
    named = [culprit for culprit in culprits[:most] if culprit.bits is not None]
    rest = 1 - sum(culprit.share for culprit in named)
    return (*named, Culprit("other", None, None, rest, ())) if rest >= _LEAST_SHARE else tuple(named)

"""Random design problems for the general policy to learn from."""

import math
from typing import Any

import numpy as np

from zerocode.errors import InputError
from zerocode.problem.spec import Spec
from zerocode.search.structures import OPEN_WITH_RATE_MATCHING, candidate_specs

# The ranges and the probabilities below cover the short codes that people use, and the paper's problems.
# These lengths and rates are never drawn, so that the policy can be tested on them.
HELD_OUT_LENGTHS, HELD_OUT_RATES, _RATE_MARGIN = (48, 96, 120), (1 / 3, 2 / 3), 0.03
_LENGTHS, _RATES, _BLOCK_COLUMNS = (24, 520), (0.2, 0.85), (8, 33)
_UNLIFTED_SHARE, _LONGEST_UNLIFTED = 0.55, 260
_PUNCTURED_SHARE = 0.1  # of the lifted problems
_MASKS: dict[str, tuple[float, tuple[Any, ...]]] = {  # name -> (its chance, its values)
    "girth": (0.35, (6, 6, 6, 6, 6, 8)),
    "max_degree": (0.12, (3, 4, 6, 8)),
    "min_degree": (0.05, (2, 3)),
    "max_check_degree": (0.05, (6, 8, 12)),
    "circulants": (0.25, (2,)),
    "structure": (0.1, ("dual-diagonal", "dual-diagonal", "5g-bg2")),
}
_DECODING: dict[str, tuple[float, tuple[Any, ...]]] = {
    "iterations": (0.7, (8, 10, 12, 15, 20, 20, 30, 50)),
    "ebn0": (0.6, (2.5, 3, 3.5, 4, 4, 4.5, 6)),
    "objective": (0.5, ("fer",)),
    "count": (0.2, ("info",)),
    "schedule": (0.15, ("layered",)),
    "decoder": (0.15, ("nms",)),
}
_LINK_SHARE = 0.55
_TRANSMITTED, _LINK_RATES, _ITERATIONS, _FERS = (48, 720), (1 / 4, 5 / 6), (10, 100), (1e-6, 1e-2)
_BUDGET_CHANCE, _EDGES_PER_BIT = 0.6, (2.5, 4.0)
_ROUND_SIZE_CHANCE, _UNLIFTED_LINK_CHANCE = 0.6, 0.15
_OF_LINKS: dict[str, tuple[float, tuple[Any, ...]]] = {
    "schedule": (0.4, ("layered",)),
    "decoder": (0.45, ("nms", "nms", "nms", "oms", "min-sum")),
    "structure": (0.15, ("staircase", "staircase", "dual-diagonal", "5g-bg2")),
}
# This share of the links is not BPSK on AWGN. Errors cost more to count there, so the targets are higher.
_CHANNEL_CHANCE, _CHANNEL_FERS = 0.5, (1e-4, 1e-1)
_CHANNELS: tuple[dict[str, Any], ...] = (
    *({"blocks": blocks} for blocks in (2, 2, 2, 3, 4, 4, 4, 8)),
    *({"modulation": name} for name in ("16qam", "16qam", "64qam", "4fsk", "8fsk", "16fsk")),
    *({"channel": "rayleigh", "modulation": name} for name in ("bpsk", "16qam", "4fsk")),
    {"blocks": 2, "modulation": "16qam"},
    {"blocks": 4, "modulation": "4fsk"},
)


def random_problem(generator: np.random.Generator, link_share: float = _LINK_SHARE) -> Spec:
    """Return a problem at a fixed SNR or for a target FER, with random sizes, constraints, decoder and channel."""
    draw = _link if generator.random() < link_share else _at_a_fixed_snr
    while True:
        try:
            spec = draw(generator)
        except InputError:  # these masks collide
            continue
        held_out = spec.n in HELD_OUT_LENGTHS or any(
            abs(spec.k / spec.n - rate) < _RATE_MARGIN for rate in HELD_OUT_RATES
        )
        if (
            not held_out
            and spec.n >= _LENGTHS[0]
            and spec.structure.m // spec.structure.lift >= (2 if spec.structure.is_rate_matched else 4)
        ):
            return spec


def _link(generator: np.random.Generator) -> Spec:
    """Return a problem with a target FER, in one of the structures that a design would try."""
    unit = 8 if generator.random() < _ROUND_SIZE_CHANCE else 1
    n = round(_log_uniform(_TRANSMITTED, generator) / unit) * unit
    k = max(round(_middling(_LINK_RATES, generator) * n / unit), 1) * unit
    fields = {"n": n, "k": k, "fer": _log_uniform(_FERS, generator), **_drawn(_OF_LINKS, generator)}
    fields["iterations"] = round(_log_uniform(_ITERATIONS, generator))
    if generator.random() < _CHANNEL_CHANCE:
        fields |= _CHANNELS[generator.integers(len(_CHANNELS))] | {"fer": _log_uniform(_CHANNEL_FERS, generator)}
    if generator.random() < _BUDGET_CHANCE:
        fields["max_edges"] = round(generator.uniform(*_EDGES_PER_BIT) * n)
    if n <= _LONGEST_UNLIFTED and generator.random() < _UNLIFTED_LINK_CHANCE:
        return Spec(**fields)
    tried = candidate_specs(fields, {*OPEN_WITH_RATE_MATCHING, "structure"} - fields.keys())
    return tried[generator.integers(len(tried))]


def _at_a_fixed_snr(generator: np.random.Generator) -> Spec:
    length = round(_log_uniform(_LENGTHS, generator))
    is_unlifted = length <= _LONGEST_UNLIFTED and generator.random() < _UNLIFTED_SHARE
    columns = length if is_unlifted else int(generator.integers(*_BLOCK_COLUMNS))
    lift, fields = max(round(length / columns), 1), _drawn(_MASKS | _DECODING, generator)
    if lift > 1 and "structure" not in fields and generator.random() < _PUNCTURED_SHARE:
        fields["punctured"] = lift
    return Spec(n=columns * lift, k=round(_middling(_RATES, generator) * columns) * lift, lift=lift, **fields)


def _drawn(table: dict[str, tuple[float, tuple[Any, ...]]], generator: np.random.Generator) -> dict[str, Any]:
    return {
        name: values[generator.integers(len(values))]
        for name, (chance, values) in table.items()
        if generator.random() < chance
    }


def _log_uniform(span: tuple[float, float], generator: np.random.Generator) -> float:
    return math.exp(generator.uniform(*np.log(span)))


def _middling(span: tuple[float, float], generator: np.random.Generator) -> float:
    """Return a value from a triangular distribution, since most codes have a rate near the middle."""
    return float(np.mean(generator.uniform(*span, 2)))

"""Random design problems for the general policy to learn from."""

import math
from typing import Any

import numpy as np

from zerocode.errors import InputError
from zerocode.problem.spec import Spec

# Never drawn, so that the policy can be tested on them.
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
_LINKS: dict[str, tuple[float, tuple[Any, ...]]] = {
    "iterations": (0.7, (8, 10, 12, 15, 20, 20, 30, 50)),
    "ebn0": (0.6, (2.5, 3, 3.5, 4, 4, 4.5, 6)),
    "objective": (0.5, ("fer",)),
    "count": (0.2, ("info",)),
    "schedule": (0.15, ("layered",)),
    "decoder": (0.15, ("nms",)),
}


def random_problem(generator: np.random.Generator) -> Spec:
    while True:
        length = round(math.exp(generator.uniform(*np.log(_LENGTHS))))
        is_unlifted = length <= _LONGEST_UNLIFTED and generator.random() < _UNLIFTED_SHARE
        columns = length if is_unlifted else int(generator.integers(*_BLOCK_COLUMNS))
        lift = max(round(length / columns), 1)
        rate = np.mean(generator.uniform(*_RATES, 2))  # most links are near the middle
        n, k = columns * lift, round(rate * columns) * lift
        fields = {
            name: values[generator.integers(len(values))]
            for name, (chance, values) in (_MASKS | _LINKS).items()
            if generator.random() < chance
        }
        if lift > 1 and "structure" not in fields and generator.random() < _PUNCTURED_SHARE:
            fields["punctured"] = lift
        held_out = n in HELD_OUT_LENGTHS or any(abs(k / n - rate) < _RATE_MARGIN for rate in HELD_OUT_RATES)
        if held_out or n < _LENGTHS[0] or (n - k) // lift < 4:
            continue
        try:
            return Spec(n=n, k=k, lift=lift, **fields)
        except InputError:  # these masks collide
            continue

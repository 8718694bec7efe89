"""Random design problems for the general policy to learn from."""

import math
from typing import Any

import numpy as np

from zerocode.errors import InputError
from zerocode.problem.spec import Spec

# Never drawn, so that the policy can be tested on them.
HELD_OUT_LENGTHS, HELD_OUT_RATES, _RATE_MARGIN = (48, 96, 120), (1 / 3, 2 / 3), 0.03
_LENGTHS, _RATES, _BLOCK_COLUMNS = (24, 288), (0.2, 0.8), (10, 28)
_MASKS: dict[str, tuple[float, tuple[Any, ...]]] = {  # name -> (its chance, its values)
    "girth": (0.6, (6, 6, 6, 6, 6, 8)),
    "max_degree": (0.15, (3, 4, 6)),
    "min_degree": (0.05, (2, 3)),
    "max_check_degree": (0.08, (6, 8, 12)),
    "circulants": (0.25, (2,)),
    "structure": (0.12, ("dual-diagonal", "5g-bg2")),
}
_LINKS: dict[str, tuple[float, tuple[Any, ...]]] = {
    "iterations": (0.25, (8, 8, 10, 20)),
    "ebn0": (0.25, (3, 3.5, 4, 4.5, 6)),
    "objective": (0.15, ("fer",)),
    "count": (0.06, ("info",)),
    "schedule": (0.1, ("layered",)),
    "decoder": (0.1, ("nms",)),
}


def random_problem(generator: np.random.Generator) -> Spec:
    """Long codes get a lift: local search is quick on few circulants, and good degrees hardly depend on it."""
    while True:
        columns = int(generator.integers(*_BLOCK_COLUMNS))
        lift = max(round(math.exp(generator.uniform(*np.log(_LENGTHS))) / columns), 1)
        n, k = columns * lift, round(generator.uniform(*_RATES) * columns) * lift
        fields = {
            name: values[generator.integers(len(values))]
            for name, (chance, values) in (_MASKS | _LINKS).items()
            if generator.random() < chance
        }
        held_out = n in HELD_OUT_LENGTHS or any(abs(k / n - rate) < _RATE_MARGIN for rate in HELD_OUT_RATES)
        if held_out or n < _LENGTHS[0] or (n - k) // lift < 4:
            continue
        try:
            return Spec(n=n, k=k, lift=lift, **fields)
        except InputError:  # these masks collide
            continue

"""The paper's component ablation at (32,16): the algorithm, the starting matrix and the kind of step.

Set ZEROCODE_START to the file of the starting matrix; without it, each trial starts from a PEG matrix.
"""

import os

from ray import tune

from zerocode import Sweep

START = {"start": os.environ["ZEROCODE_START"]} if "ZEROCODE_START" in os.environ else {}
# The last row has the same network as the two before it, and no later stage.
FLAT = {"policy": "flat", "policy_layers": (256, 256), "value_layers": (256, 256), "learning_rate": 2e-3}
ROWS = [
    {"method": "ddpg", **START},
    {"method": "multi-flip", **START},
    {"method": "single-flip", **START},
    {"method": "ppo", **FLAT},
]

sweep = Sweep(
    {
        "n": 32,
        "k": 16,
        "iterations": 8,
        "polish": False,
        "row": tune.grid_search(ROWS),
        "seed": tune.grid_search(range(3)),
    },
    minutes=5,
)

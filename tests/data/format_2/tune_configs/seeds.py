"""How much the (32,16) result depends on the seed."""

from ray import tune

from zerocode import Sweep

sweep = Sweep({"n": 32, "k": 16, "girth": 6, "iterations": 8, "seed": tune.grid_search(range(8))}, minutes=5)

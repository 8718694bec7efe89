"""The paper's three networks and the edge scorer at (32,16), from scratch and without local search."""

from ray import tune

from zerocode import Sweep

MLP = {"policy_layers": (256, 256), "value_layers": (256, 256), "learning_rate": 2e-3}
NETWORKS = [
    {"policy": "gnn", "learning_rate": 2e-3, "episodes": 6, "epochs": 1},
    {"policy": "gnn-mlp", **MLP, "learning_rate": 5e-4, "episodes": 6, "epochs": 1},
    {"policy": "flat", **MLP},
    {"policy": "scorer"},
]
PROBLEM = {"n": 32, "k": 16, "iterations": 8, "warm_start": "none", "polish": False}

sweep = Sweep({**PROBLEM, "network": tune.grid_search(NETWORKS), "seed": tune.grid_search(range(3))}, minutes=5)

"""The paper's three networks and the edge scorer at (32,16), from scratch and without local search."""

from ray import tune

from zerocode import Sweep

PAPERS = {"preset": "paper-cpu"}
# A GNN's step costs far more than the MLP's, so it learns from smaller batches, once each.
FOR_A_GNN = {**PAPERS, "episodes": 8, "epochs": 1}
NETWORKS = [
    {"policy": "gnn", **FOR_A_GNN},
    {"policy": "gnn-mlp", **FOR_A_GNN, "learning_rate": 3e-4},  # its first layer has ten times the inputs
    {"policy": "flat", **PAPERS},
    {"policy": "scorer", "warm_start": "none", "polish": False},
]
PROBLEM = {"n": 32, "k": 16, "max_degree": 8, "iterations": 8}

sweep = Sweep({**PROBLEM, "network": tune.grid_search(NETWORKS), "seed": tune.grid_search(range(3))}, minutes=10)

"""The eleven rows of the paper's masking table, each by the edge scorer under RLlib's PPO in ZeroCode/PCM-v0."""

from ray import tune

from zerocode import Sweep

LIFTS = {64: 8, 128: 16, 256: 16}
rows = [
    {"n": n, "k": n // 2, "iterations": 8 if n == 32 else 5, **mask}
    for n in (32, 64, 128, 256)
    for mask in [{"girth": 6}, {"max_degree": 8}] + ([{"lift": LIFTS[n]}] if n in LIFTS else [])
]

sweep = Sweep({"row": tune.grid_search(rows)}, minutes=5, policy="scorer")

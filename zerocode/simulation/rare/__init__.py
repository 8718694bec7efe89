"""Rare-event sampling: error rates far below the reach of plain Monte Carlo, and the error events that cause them.

`estimate.py` is the entry point. It averages the independent runs of `runs.py`, each of which combines `annealing.py`
with the importance sampling of `mean_shifts.py`. Both draw on `failure_region.py`, and `culprits.py` names the dominant
error events. Only the AWGN channel is supported.
"""

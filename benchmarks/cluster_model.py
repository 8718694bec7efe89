"""The expected training speed on many cores, as a model from costs measured on two.

An update takes the longer of the workers' time and the learner process's, which also starts and collects the tasks.
"""

import math
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from zerocode.methods.registry import METHODS
from zerocode.runs.config import resolve_config
from zerocode.workers.base import InProcess

PROBLEMS = {
    "(64,32), 5 iterations": {"n": 64, "k": 32, "girth": 6},
    "(128,64), 50 iterations": {"n": 128, "k": 64, "iterations": 50, "ebn0": 4.25, "objective": "fer"},
}
CORES, UPDATES = (8, 32, 128), 3


def seconds_an_update(settings, workers):
    """Of this process's CPU."""
    search = METHODS["ppo"].start(resolve_config(settings), workers)
    with TemporaryDirectory() as empty:
        search.restore(Path(empty))
    search.update()
    started = time.process_time()
    for _ in range(UPDATES):
        search.update()
    return (time.process_time() - started) / UPDATES


def seconds_a_task(workers, tasks=400):
    started = time.process_time()
    workers.begin(np.zeros, [20_000] * tasks, tasks)()
    return (time.process_time() - started) / tasks


def main():
    print("| Problem | Cores | Work of an update | Serial part | One design | A sweep of 11 |\n" + "|---" * 6 + "|")
    with METHODS["ppo"].workers(2, resolve_config({"n": 4, "k": 2})) as workers:
        seconds_a_task(workers)
        a_task = seconds_a_task(workers)
        for name, problem in PROBLEMS.items():
            for cores in CORES:
                growth = math.sqrt(cores / 2)
                batch = problem | {"episodes": round(32 * growth)}
                serial = seconds_an_update(batch | {"frame_errors": 50}, workers) + cores * a_task
                few = problem | {"episodes": 8, "frame_errors": round(500 * growth)}
                work = (seconds_an_update(few, InProcess()) - seconds_an_update(few, workers)) * 4 * growth + serial
                alone, in_sweep = (min(cores, learners * work / serial) for learners in (1, min(11, cores)))
                print(
                    f"| {name} | {cores} | {work:.1f} s | {serial:.2f} s | {alone:.0f}× | {in_sweep:.0f}× |", flush=True
                )


if __name__ == "__main__":
    main()

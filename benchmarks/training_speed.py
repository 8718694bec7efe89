"""Training speed on one and on two cores, which take turns.

python benchmarks/training_speed.py [scorer]

It times the planner, or with `scorer` the edge scorer in the RLlib environment beside the planner.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

ROUNDS = 5  # 40,000 steps take about a second, so single rounds scatter
PROBLEM = "--n 64 --k 32 --girth 6"
STEPS, MANY_STEPS = 40_000, 400_000
# Rows of the masking sweep, each with the steps that the scorer takes ten seconds or more for.
SCORER_PROBLEMS = {
    "--n 32 --k 16 --girth 6": 60_000,
    "--n 128 --k 64 --lift 16": 20_000,
    "--n 128 --k 64 --girth 6": 15_000,
}


def measure(cores, steps=STEPS, flags=PROBLEM):
    """Steps a second after the first update, and the seconds up to its end."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        design = ["design", *flags.split(), "--no-polish", "--steps", str(steps), "--out", f"{folder}/run"]
        command = [sys.executable, "-m", "zerocode", *design]
        pinned = ["taskset", "-c", ",".join(map(str, allowed)), *command]
        subprocess.run(pinned, check=True, capture_output=True)
        first, *_, last = csv.DictReader(Path(folder, "run/training.csv").read_text().splitlines())
    steps, seconds = (float(last[name]) - float(first[name]) for name in ("steps", "seconds"))
    return steps / seconds, float(first["seconds"])


def time_scorer():
    print("| Problem | Scorer, one core | Scorer, two cores | Planner, two cores | Planner over scorer |")
    print("|---|---|---|---|---|")
    for flags, steps in SCORER_PROBLEMS.items():
        one, two = (measure(cores, steps, f"{flags} --policy scorer")[0] for cores in (1, 2))
        planner = measure(2, 5 * steps, flags)[0]
        print(f"| `{flags}` | {one:,.0f} | {two:,.0f} | {planner:,.0f} | {planner / two:.1f}× |", flush=True)


def time_planner():
    rounds = [[measure(1), measure(2)] for _ in range(ROUNDS)]
    longer = [[measure(cores, MANY_STEPS) for cores in (1, 2)] for _ in range(ROUNDS)]
    print("| Measure | Median | Rounds |\n|---|---|---|")
    for name, values in {
        "Steps a second, two cores": [two[0] for _, two in rounds],
        "Two cores over one": [two[0] / one[0] for one, two in rounds],
        "The same with ten times the steps": [two[0] / one[0] for one, two in longer],
        "Seconds to the first update's end": [two[1] for _, two in rounds],
    }.items():
        print(f"| {name} | {median(values):,.2f} | {', '.join(f'{value:,.2f}' for value in values)} |")


if __name__ == "__main__":
    time_scorer() if sys.argv[1:] == ["scorer"] else time_planner()

"""Training speed on one and on two cores, and beside another checkout, taking turns.

git clone . ../old && git -C ../old checkout 146c0ff
python benchmarks/training_speed.py ../old
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

ROUNDS = 5  # 40,000 steps take about a second, so single rounds scatter
DESIGN = ["design", "--n", "64", "--k", "32", "--girth", "6", "--no-polish"]
STEPS, MANY_STEPS = 40_000, 400_000
THIS = Path(__file__).parents[1]


def measure(checkout, cores, steps=STEPS):
    """Steps a second after the first update, and the seconds up to its end."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "zerocode", *DESIGN, "--steps", str(steps), "--out", f"{folder}/run"]
        pinned = ["taskset", "-c", ",".join(map(str, allowed)), *command]
        subprocess.run(pinned, cwd=checkout, check=True, capture_output=True)
        first, *_, last = csv.DictReader(Path(folder, "run/training.csv").read_text().splitlines())
    steps, seconds = (float(last[name]) - float(first[name]) for name in ("steps", "seconds"))
    return steps / seconds, float(first["seconds"])


def main(other):
    rounds = [[measure(THIS, 1), measure(THIS, 2), measure(other, 2)] for _ in range(ROUNDS)]
    longer = [[measure(THIS, cores, MANY_STEPS) for cores in (1, 2)] for _ in range(ROUNDS)]
    print("| Measure | Median | Rounds |\n|---|---|---|")
    for name, values in {
        "Steps a second, two cores": [two[0] for _, two, _ in rounds],
        "Two cores over one": [two[0] / one[0] for one, two, _ in rounds],
        "The same with ten times the steps": [two[0] / one[0] for one, two in longer],
        "Over the other checkout": [two[0] / old[0] for _, two, old in rounds],
        "Seconds to the first update's end": [two[1] for _, two, _ in rounds],
        "The same for the other checkout": [old[1] for _, _, old in rounds],
    }.items():
        print(f"| {name} | {median(values):,.2f} | {', '.join(f'{value:,.2f}' for value in values)} |")


if __name__ == "__main__":
    main(sys.argv[1])

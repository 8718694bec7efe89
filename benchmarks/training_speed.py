"""Training speed on one and on two cores, which take turns."""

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


def measure(cores, steps=STEPS):
    """Steps a second after the first update, and the seconds up to its end."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "zerocode", *DESIGN, "--steps", str(steps), "--out", f"{folder}/run"]
        pinned = ["taskset", "-c", ",".join(map(str, allowed)), *command]
        subprocess.run(pinned, check=True, capture_output=True)
        first, *_, last = csv.DictReader(Path(folder, "run/training.csv").read_text().splitlines())
    steps, seconds = (float(last[name]) - float(first[name]) for name in ("steps", "seconds"))
    return steps / seconds, float(first["seconds"])


def main():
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
    main()

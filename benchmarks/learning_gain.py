"""PPO without local search beside PEG and the genetic search, in equal time. Prints a Markdown table.

python benchmarks/learning_gain.py runs/gain [--workers 1]

As many runs go at once as their cores allow. A run that is already there is not repeated.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from designs import design_once

import zerocode
from zerocode.workers.base import local_cores

PROBLEMS = [(128, 64, 4.0), (256, 128, 3.5), (96, 64, 4.5)]  # n, k and Eb/N0
LINK = ["--iterations", 20, "--objective", "fer", "--minutes", 3, "--no-polish"]
METHODS = {
    "ppo": [],
    "ppo-cold": ["--warm-start", "none"],
    "peg": ["--method", "peg"],
    "genetic": ["--method", "genetic"],
}
SEEDS = range(3)


def design(folder, workers, problem, method, seed):
    n, k, ebn0 = problem
    flags = ["--n", n, "--k", k, "--ebn0", ebn0, *LINK, *METHODS[method], "--seed", seed, "--workers", workers]
    return design_once(flags, folder / f"{n}_{k}_{method}_{seed}")


def measured(out):
    """On new noise, and more exactly than the run had time for."""
    library = zerocode.load_library(out)
    effort = {"frame_errors": 30_000, "max_frames": 10**8, "importance": True, "seed": 1}
    return zerocode.simulate(
        library.best.code, library.spec.ebn0_db, iterations=library.spec.decoder.iterations, **effort
    )[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    cases = [(problem, method, seed) for seed, problem, method in product(SEEDS, PROBLEMS, METHODS)]
    with ThreadPoolExecutor(max(local_cores() // arguments.workers, 1)) as pool:
        runs = list(pool.map(lambda case: design(arguments.out, arguments.workers, *case), cases))
    points = dict(zip(cases, map(measured, runs), strict=True))
    print("| Code | Eb/N0 | Method | FER, median seed | Other seeds | PPO's FER over it |\n" + "|---" * 6 + "|")
    for problem in PROBLEMS:
        by_method = {
            method: sorted((points[problem, method, seed] for seed in SEEDS), key=lambda point: point.fer)
            for method in METHODS
        }
        for method, (low, middle, high) in by_method.items():
            figures = f"{middle.describe('fer')} | {low.fer:.2e}, {high.fer:.2e}"
            ratio = by_method["ppo"][1].fer / middle.fer
            print(f"| ({problem[0]},{problem[1]}) | {problem[2]:g} dB | {method} | {figures} | {ratio:.2f} |")


if __name__ == "__main__":
    main()

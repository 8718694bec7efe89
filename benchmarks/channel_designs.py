"""Designs for fading, FSK, QAM and the HF example. Prints Markdown tables.

python benchmarks/channel_designs.py runs/channels links FOLDER    # five minutes each, against deployed codes
python benchmarks/channel_designs.py runs/channels sizes           # other sizes, block counts and tone counts
python benchmarks/channel_designs.py runs/channels peg             # PPO beside PEG, with the same placement search

FOLDER holds the matrices of FT8 and codec2, which are not part of this project. A run that is already there is not
repeated.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from statistics import median

from designs import design_once

import zerocode
from zerocode.workers.base import local_cores

MIN_SUM = "--decoder nms --schedule layered --iterations 20"
HF = Path(__file__).parents[1] / "envs/hf_two_path.py"
LINKS = {
    "fading2": f"--beat 5g-128-64 --blocks 2 --fer 1e-3 {MIN_SUM}",
    "fading4": f"--beat 5g-128-64 --blocks 4 --fer 1e-3 {MIN_SUM}",
    "8fsk": "--beat {folder}/ft8_174_91.alist --modulation 8fsk --fer 1e-2 --iterations 25",
    "16qam": f"--beat 5g-256-128 --modulation 16qam --fer 1e-3 {MIN_SUM}",
    "hf": f"--beat {{folder}}/codec2_HRA_112_112.alist --channel {HF} --fer 1e-1 --iterations 10",
}
SIZES = {
    "100-50-fading2": f"--n 100 --k 50 --blocks 2 --fer 1e-3 {MIN_SUM} --minutes 3",
    "240-96-fading2": f"--n 240 --k 96 --blocks 2 --fer 1e-3 {MIN_SUM} --minutes 3",
    "200-100-fading4": f"--n 200 --k 100 --blocks 4 --fer 1e-3 {MIN_SUM} --minutes 3",
    "240-101-4fsk": f"--n 240 --k 101 --modulation 4fsk --fer 1e-2 {MIN_SUM} --minutes 5",
}
# Both methods get the same lifting size and puncturing, since a baseline cannot choose them.
# On block fading, PPO decides for itself whether to use the root-check template, unless both are given it.
TWO_BLOCKS = "--n 128 --k 64 --blocks 2 --fer 1e-3 --lift 16 --punctured 0"
FOUR_BLOCKS = "--n 128 --k 64 --blocks 4 --fer 1e-3 --lift 8 --punctured 0"
FIXED_STRUCTURES = {
    "2 blocks": TWO_BLOCKS,
    "4 blocks": FOUR_BLOCKS,
    "2 blocks with the template": f"{TWO_BLOCKS} --structure root-check",
    "4 blocks with the template": f"{FOUR_BLOCKS} --structure root-check",
    "8-FSK": "--n 174 --k 91 --modulation 8fsk --fer 1e-2 --lift 13 --punctured 21",
    "16-QAM": "--n 128 --k 64 --modulation 16qam --fer 1e-2 --lift 16 --punctured 16",
}
METHODS, SEEDS = ("ppo", "peg"), range(3)


def print_gains(designs, out):
    print("| Design | Required Eb/N0 | Bound | Reference code | Its required Eb/N0 | Gain |\n" + "|---" * 6 + "|")
    for name, flags in designs.items():
        library = zerocode.load_library(design_once(flags.split(), out / name))
        bound, reference = library.spec.bound_db, library.reference
        cells = name, library.best.required.describe(), "–" if bound is None else f"{bound:.2f} dB", reference.name
        print(f"| {' | '.join(cells)} | {reference.required.describe()} | {library.lead_db:.2f} dB |", flush=True)


def print_ppo_beside_peg(out):
    def required(case):
        name, method, seed = case
        flags = f"{FIXED_STRUCTURES[name]} --circulants 2 {MIN_SUM} --method {method} --seed {seed}"
        flags += " --no-polish --minutes 1.5 --workers 1"
        folder = out / f"{name}_{method}_{seed}".replace(" ", "-")
        return zerocode.load_library(design_once(flags.split(), folder)).best.required_ebn0_db

    cases = list(product(FIXED_STRUCTURES, METHODS, SEEDS))
    with ThreadPoolExecutor(local_cores()) as pool:
        found = dict(zip(cases, pool.map(required, cases), strict=True))
    print(f"| Channel | {' | '.join(METHODS)} |\n" + "|---" * 3 + "|")
    for name in FIXED_STRUCTURES:
        by_method = [[found[name, method, seed] for seed in SEEDS] for method in METHODS]
        cells = [f"{median(each):.2f} ({min(each):.2f} to {max(each):.2f})" for each in by_method]
        print(f"| {name} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("table", choices=("links", "sizes", "peg"))
    parser.add_argument("folder", nargs="?", default=".")
    arguments = parser.parse_args()
    if arguments.table == "peg":
        print_ppo_beside_peg(arguments.out)
    else:
        links = {name: flags.format(folder=arguments.folder) + " --minutes 5" for name, flags in LINKS.items()}
        print_gains(links if arguments.table == "links" else SIZES, arguments.out)


if __name__ == "__main__":
    main()

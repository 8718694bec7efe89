"""The gain of an instant and of a five-minute design over deployed codes of several sizes. Prints a Markdown table.

python benchmarks/deployed.py runs/deployed

A run that is already there is not repeated.
"""

import argparse
from pathlib import Path

from designs import design_once

import zerocode

MIN_SUM = "--decoder nms --schedule layered"
LINKS = {
    "5g-100-50": "--fer 1e-3 --iterations 25",
    "ccsds-128": f"--fer 1e-4 {MIN_SUM} --iterations 20",
    "5g-240-168": f"--fer 1e-3 {MIN_SUM} --iterations 20",
    "5g-250-100": f"--fer 1e-3 {MIN_SUM} --iterations 15",
}
BUDGETS = {"instant": "--instant", "trained": "--minutes 5"}


def gain(reference, flags, out):
    library = zerocode.load_library(design_once(["--beat", reference, *flags.split()], out))
    low, high = library.lead_interval
    return f"{library.lead_db:.2f} ({low:.2f} to {high:.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    folder = parser.parse_args().out
    print(f"| Reference code | Link | {' | '.join(f'`{flags}`' for flags in BUDGETS.values())} |\n" + "|---" * 4 + "|")
    for reference, link in LINKS.items():
        gains = [
            gain(reference, f"{link} {budget}", folder / f"{reference}_{name}") for name, budget in BUDGETS.items()
        ]
        print(f"| `{reference}` | `{link}` | {' | '.join(gains)} |", flush=True)


if __name__ == "__main__":
    main()

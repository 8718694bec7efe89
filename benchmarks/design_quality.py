"""The paper's four codes in a few minutes each, measured by plain Monte Carlo; and what local search adds to a library.

python benchmarks/design_quality.py runs/quality

Each run has one core, and as many run at once as there are cores. A run that is already there is not repeated.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean

import psutil
from designs import design_command

import zerocode
from zerocode.runs.results import MASKING_TABLE

ENVS = Path(__file__).parents[1] / "envs"
HEADLINE = {"n32_girth6": 3, "n64_lift8": 2, "n128_lift16": 3, "n256_lift16": 3}  # minutes


def design(arguments, out):
    """Returns the peak of the resident memory of all its processes, in GB."""
    note = out / "memory.txt"
    if not note.exists():
        process, peak = psutil.Popen(design_command(arguments, out), stdout=subprocess.DEVNULL), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(1)
        if process.returncode:
            sys.exit(f"the design of {out} failed")
        note.write_text(f"{peak / 1e9:.1f}")
    return note.read_text()


def row(folder, name, minutes):
    """A line of the table, and whether the code misses the paper's."""
    arguments = [ENVS / f"{name}.yaml", "--minutes", minutes, "--workers", 1]
    memory = design(arguments, folder / name)
    design([*arguments, "--no-polish"], folder / f"{name}_unpolished")
    library, unpolished = (zerocode.load_library(folder / each) for each in (name, f"{name}_unpolished"))
    spec, code = library.spec, library.best.code
    (point,) = zerocode.simulate(
        code, 5, iterations=spec.decoder.iterations, frame_errors=2000 if spec.n > 128 else 10_000, max_frames=10**9
    )
    cells = [
        *(spec.describe_structure(), minutes, code.edges, point.describe("ber"), f"{MASKING_TABLE[spec].ber:.2e}"),
        *(f"{unpolished.best.point.ber:.2e}", f"{mean_ratio(library, unpolished):.2f}", memory),
    ]
    return f"| {' | '.join(map(str, cells))} |", point.ber > MASKING_TABLE[spec].ber


def mean_ratio(library, other):
    """Of the BERs, over the edge counts at which both have enough errors."""
    ours, others = (
        {entry.code.edges: entry.point.ber for entry in each if entry.point.has_enough_errors}
        for each in (library, other)
    )
    return geometric_mean(ours[edges] / others[edges] for edges in ours.keys() & others.keys())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    folder, misses = parser.parse_args().out, 0
    print("| Problem | Minutes | Edges | BER | Paper | `--no-polish` | Library's ratio | GB |\n" + "|---" * 8 + "|")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for line, missed in pool.map(lambda case: row(folder, *case), HEADLINE.items()):
            print(line, flush=True)
            misses += missed
    sys.exit(misses)


if __name__ == "__main__":
    main()

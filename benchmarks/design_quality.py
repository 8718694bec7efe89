"""Run `zerocode design` on the paper's masking table, then measure each best.alist by plain Monte Carlo.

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

import psutil

import zerocode
from zerocode.experiments.published import MASKING_TABLE

ENVS = Path(__file__).parents[1] / "envs"
HEADLINE = {"n32_girth6": 3, "n64_lift8": 2, "n128_lift16": 3, "n256_lift16": 3}  # minutes
OTHERS = {f"n{n}_{mask}": 2.5 if n > 64 else 1 for n in (256, 128, 64) for mask in ("girth6", "degree8")}
CASES = [
    *((name, minutes, start) for start in ("general", "none") for name, minutes in HEADLINE.items()),
    *((name, minutes, "general") for name, minutes in (OTHERS | {"n32_degree8": 1}).items()),
]


def design(arguments, out):
    """Returns the peak of the resident memory of all its processes, in GB."""
    note = out / "memory.txt"
    if not note.exists():
        command = [sys.executable, "-m", "zerocode", "design", *map(str, arguments), "--out", out]
        process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(1)
        if process.returncode:
            sys.exit(f"the design of {out} failed")
        note.write_text(f"{peak / 1e9:.1f}")
    return note.read_text()


def row(folder, name, minutes, start):
    """A line of the table, and whether a headline code misses the paper's."""
    out = folder / f"{name}_{start}"
    memory = design([ENVS / f"{name}.yaml", "--minutes", minutes, "--warm-start", start, "--workers", 1], out)
    library = zerocode.load_library(out)
    spec, code, share = library.spec, zerocode.load_code(out / "best.alist"), library.polish_share
    (point,) = zerocode.simulate(
        code, 5, iterations=spec.iterations, frame_errors=2000 if spec.n > 128 else 10_000, max_frames=10**9
    )
    stages = map(library.stages.get, ("first_update", "before_polish"))
    cells = [
        *(spec.describe_structure(), start, minutes, code.edges, point.describe("ber"), f"{point.fer:.2e}"),
        *(f"{MASKING_TABLE[spec].ber:.2e}", *(f"{stage.ber:.2e}" if stage else "–" for stage in stages)),
        *("–" if share is None else f"{share:.0%}", memory),
    ]
    return f"| {' | '.join(map(str, cells))} |", name in HEADLINE and point.ber > MASKING_TABLE[spec].ber


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    folder, misses = parser.parse_args().out, 0
    print("| Problem | Start | Minutes | Edges | BER | FER | Paper | First update | Trained | Share | GB |")
    print("|---" * 11 + "|")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for line, missed in pool.map(lambda case: row(folder, *case), CASES):
            print(line, flush=True)
            misses += missed
    sys.exit(misses)


if __name__ == "__main__":
    main()

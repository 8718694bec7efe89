"""Run `zerocode design` for ten minutes a case, then measure best.alist with the `ldpc` package's decoder.

python benchmarks/design_quality.py runs/quality
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from peers import awgn_llrs, ldpc_decoder

import zerocode

SHORT = "--n 32 --k 16 --girth 6 --iterations 8"
CASES = {
    "32-seed0": (f"{SHORT} --seed 0", 2.0e-4),
    "64-lift8": ("--n 64 --k 32 --lift 8 --iterations 5", 4.5e-5),
    "32-seed1": (f"{SHORT} --seed 1", 2.0e-4),
    "32-seed2": (f"{SHORT} --seed 2", 2.0e-4),
}
FRAME_ERRORS = 2000


def design(flags, minutes, out):
    """Returns the seconds taken and the peak of the resident memory of all its processes, in GB."""
    started, peak = time.monotonic(), 0
    command = [sys.executable, "-m", "zerocode", "design", *flags.split(), "--minutes", minutes, "--out", out]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        time.sleep(0.5)
    if process.returncode:
        sys.exit(f"the design of {out} failed")
    return time.monotonic() - started, peak / 1e9


def independent_ber(code, iterations):
    """The BER at 5 dB and the half-width of its 95% interval."""
    decode, generator = ldpc_decoder(code, iterations), np.random.default_rng(0)
    wrong = np.zeros(0)
    while np.count_nonzero(wrong) < FRAME_ERRORS:
        wrong = np.append(wrong, decode(awgn_llrs(code, 5, 100_000, generator)).mean(axis=1))
    return wrong.mean(), 1.96 * wrong.std() / np.sqrt(len(wrong))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--minutes", default="10")
    arguments = parser.parse_args()
    print("| Case | Edges | Codes | Reported BER | BER by `ldpc` | Target | Seconds | Memory |\n" + "|---" * 8 + "|")
    missed = False
    for name, (flags, target) in CASES.items():
        out = arguments.out / name
        seconds, memory = design(flags, arguments.minutes, out)
        library, code = zerocode.load_library(out), zerocode.load_code(out / "best.alist")
        ber, margin = independent_ber(code, library.spec.iterations)
        missed |= ber > target or abs(library.best.point.ber / ber - 1) > 0.15
        print(
            f"| {name} | {code.edges} | {len(library)} | {library.best.point.describe('ber')} "
            f"| {ber:.2e} ± {margin / ber:.0%} | {target:.1e} | {seconds:.0f} | {memory:.1f} GB |",
            flush=True,
        )
    sys.exit(int(missed))


if __name__ == "__main__":
    main()

"""What reading a file costs: at two sizes ten times apart, and past each limit. Prints Markdown tables."""

import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from pathlib import Path

import numpy as np
from oversized import OVERSIZED, write_oversized

from zerocode import load_code, save_code
from zerocode.codes.code import from_edges

SPARSE, FULL = (".alist", ".mtx", ".pchk", ".mat"), (".txt", ".qc", ".npy")
# Its own process measures the command, so that the peak is that of one child.
TIMED = (
    "import resource, subprocess, sys, time; start = time.monotonic(); "
    "done = subprocess.run(sys.argv[1:], capture_output=True, text=True); "
    "assert done.returncode == 2 and done.stderr.count(chr(10)) == 1, done.stderr; "
    "print(time.monotonic() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000)"
)


def random_code(n, degree):
    band = n // 2 // degree
    rows = np.arange(degree)[:, None] * band + np.random.default_rng(0).integers(band, size=(degree, n))
    return from_edges((n // 2, n), rows.ravel(), np.tile(np.arange(n), degree))


def cost(path):
    seconds = min(timeit.repeat(lambda: load_code(path), number=1, repeat=3))
    tracemalloc.start()
    load_code(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([path.stat().st_size / 1e6, seconds, peak / 1e6])


def main(folder):
    print("| Format | Larger file, MB | Seconds | Size | Time | Memory |\n|---|---|---|---|---|---|")
    for suffix in SPARSE + FULL:
        costs = []
        for code in [random_code(n, 30) for n in ((3200, 32_000) if suffix in SPARSE else (2530, 8000))]:
            save_code(code, folder / f"code{suffix}")
            costs.append(cost(folder / f"code{suffix}"))
        ratios = " | ".join(f"{ratio:.1f}×" for ratio in costs[1] / costs[0])
        print(f"| `{suffix}` | {costs[1][0]:.0f} | {costs[1][1]:.2f} | {ratios} |", flush=True)
    print("\n| Input past a limit | Seconds | Peak, MB |\n|---|---|---|")
    for name in OVERSIZED:
        path = write_oversized(name, folder)
        words = ["design", path, "--out", folder / "run"] if path.suffix == ".yaml" else ["inspect", path]
        printed = subprocess.check_output([sys.executable, "-c", TIMED, sys.executable, "-m", "zerocode", *words])
        print("| {} | {:.1f} | {:.0f} |".format(name, *map(float, printed.split())), flush=True)
        path.unlink()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

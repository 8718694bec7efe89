"""How the simulator scales with code length and with cores, and how fast its commands start.

python benchmarks/scaling.py
"""

import subprocess
import sys
import time
from statistics import median

from sizes import ccsds_like

import zerocode
from zerocode.workers.ray_session import ray_session


def seconds(code, ebn0, frames, iterations=5, **settings):
    return zerocode.simulate(code, ebn0, frame_errors=10**9, max_frames=frames, iterations=iterations, **settings)[
        0
    ].seconds


def cost_of_an_edge(n):
    """At -5 dB no frame stops early, so forty more iterations cost only their edge updates."""
    code, frames = ccsds_like(n), 2**22 // n // 64 * 64
    extra = median(seconds(code, -5, frames, iterations=45) - seconds(code, -5, frames, iterations=5) for _ in range(5))
    return extra / 40 / frames / code.edges


def start_up(*arguments):
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "zerocode", *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def main():
    code = ccsds_like(128)
    seconds(code, 5, 64)
    costs = {n: cost_of_an_edge(n) for n in (128, 512, 2048, 8000)}
    for n, cost in costs.items():
        print(f"n = {n}: {cost * 1e9:.2f} ns an edge and iteration, {cost / costs[128]:.2f}× that of n = 128")
    for arguments in (["inspect", "ccsds-128"], ["simulate", "ccsds-128", "--ebn0", "3", "--iterations", "5"]):
        print(f"zerocode {' '.join(arguments)}: {median(start_up(*arguments) for _ in range(5)):.2f} s")
    with ray_session(2):
        seconds(code, 5, 10**7, workers=2)
        ratios = [seconds(code, 5, 2 * 10**7) / seconds(code, 5, 2 * 10**7, workers=2) for _ in range(5)]
    print(f"Two Ray workers: {median(ratios):.2f}× one process ({min(ratios):.2f} to {max(ratios):.2f} in five rounds)")


if __name__ == "__main__":
    main()

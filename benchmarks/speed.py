"""Frames a second on one core, beside the `ldpc` package and Sionna: 5 dB, 5 iterations, noise included.

python benchmarks/speed.py
"""

import os
import time
from importlib.util import find_spec
from statistics import median

import numpy as np
from peers import awgn_llrs, ldpc_decoder, sionna_decoder
from sizes import ccsds_like

import zerocode

ROUNDS, SECONDS = 21, 0.1
PEERS = {"ldpc": ldpc_decoder, "sionna": sionna_decoder}


def frames_per_second(work):
    started, frames = time.perf_counter(), 0
    while time.perf_counter() - started < SECONDS:
        frames += work()
    return frames / (time.perf_counter() - started)


def contenders(code):
    generator = np.random.default_rng(0)

    def ours():
        return zerocode.simulate(code, 5, iterations=5, frame_errors=10**9, max_frames=2**25 // code.n)[0].frames

    def peer(decode):
        return lambda: len(decode(awgn_llrs(code, 5, 2**15 // code.n, generator)))

    return {"ZeroCode": ours} | {name: peer(make(code, 5)) for name, make in PEERS.items() if find_spec(name)}


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print("| n | ZeroCode | `ldpc` | Ratio | Sionna | Ratio |\n" + "|---" * 6 + "|")
    for n in (32, 128, 256, 2048):
        work = contenders(ccsds_like(n))
        for warm_up in work.values():
            warm_up()
        # Each ratio is taken within one short round, so that a drift of the machine cancels.
        rounds = [{name: frames_per_second(each) for name, each in work.items()} for _ in range(ROUNDS)]
        speed = {name: median(each[name] for each in rounds) for name in work}
        ratio = {name: median(each["ZeroCode"] / each[name] for each in rounds) for name in work}
        peers = [f"{speed[name]:,.0f} | {ratio[name]:.0f}×" if name in speed else "– | –" for name in PEERS]
        print(f"| {n} | {speed['ZeroCode']:,.0f} | {' | '.join(peers)} |", flush=True)


if __name__ == "__main__":
    main()

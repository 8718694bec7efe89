"""SCL-8 frames a second at (128,64) on one core, beside Sionna's decoder: Es/N0 = 3 dB, noise included.

python benchmarks/polar_speed.py
"""

import os
from statistics import median

import numpy as np
from peers import awgn_llrs, sionna_list_decoder
from speed import ROUNDS, frames_per_second

import zerocode
from zerocode.codes.named.reliability import polarisation_weight

BATCHES = (256, 2048)  # Sionna gets the better of them


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    code, generator = zerocode.PolarCode(128, polarisation_weight(128)[:64]), np.random.default_rng(0)
    decode = sionna_list_decoder(code, 8)
    work = {"ours": lambda: zerocode.simulate(code, 3, frame_errors=10**9, max_frames=2**17)[0].frames}
    work |= {size: lambda size=size: len(decode(awgn_llrs(code, 3, size, generator))) for size in BATCHES}
    for warm_up in work.values():
        warm_up()
    rounds = [{name: frames_per_second(each) for name, each in work.items()} for _ in range(ROUNDS)]
    ours, *theirs = (median(each[name] for each in rounds) for name in work)
    print(f"ZeroCode {ours:,.0f}, Sionna {max(theirs):,.0f} frames a second: {ours / max(theirs):.0f}×")


if __name__ == "__main__":
    main()

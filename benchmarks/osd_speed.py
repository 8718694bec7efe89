"""OSD of order 2 on CCSDS (128,64) at 3 dB, on one core, beside Sionna's. Every frame goes through OSD in both.

python benchmarks/osd_speed.py
"""

import os
from statistics import median

import numpy as np
from peers import awgn_llrs, sionna_osd
from speed import ROUNDS, frames_per_second

import zerocode
from zerocode.decoding.fallback.osd import checks_of, decode_frames

ORDER, BATCHES = 2, (16, 128)  # Sionna gets the better of them


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    code = zerocode.load_code("ccsds-128")
    llrs, checks, theirs = awgn_llrs(code, 3, 2**14, np.random.default_rng(0)), checks_of(code), sionna_osd(code, ORDER)

    def ours(frames):
        words = np.empty(frames.shape, np.uint8)
        decode_frames(checks, frames < 0, np.abs(frames), frames, ORDER, words)
        return words

    alike = (ours(llrs[:512]) == theirs(llrs[:512])).all(axis=1).mean()
    work = {"ours": lambda: len(ours(llrs))} | {size: lambda size=size: len(theirs(llrs[:size])) for size in BATCHES}
    rounds = [{name: frames_per_second(each) for name, each in work.items()} for _ in range(ROUNDS)]
    fast, *slow = (median(each[name] for each in rounds) for name in work)
    print(f"ZeroCode {fast:,.0f}, Sionna {max(slow):,.0f} frames a second: {fast / max(slow):.0f}×; {alike:.1%} alike")


if __name__ == "__main__":
    main()

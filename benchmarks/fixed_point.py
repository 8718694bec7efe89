"""Frames lost or rejected with 6 bits, over those of floating point, down to FER 1e-6. Prints a Markdown table.

python benchmarks/fixed_point.py [CODE ...] [--decoder oms] [--scale 0.85] [--schedule flooding]

A frame is lost or rejected exactly when any of its bits is wrong, so errors count over all bits.
"""

import argparse
import math
from dataclasses import replace

import zerocode
from zerocode.codes.named import catalogue
from zerocode.simulation.comparison import comparison_workers
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.required_snr import Target, Waterfall
from zerocode.simulation.sampling import Thorough

NEW_RADIO = ["5g-100-20", "5g-300-60", "5g-192-64", "5g-128-64", "5g-256-128", "5g-240-168", "5g-240-200"]
TARGETS = (1e-2, 1e-4, 1e-6)
ERRORS = 200  # of each decoder, which gives a ratio to about ±20%


def ratios(name, settings, workers):
    """Each is at the Eb/N0 where floating point loses about the target's share of the messages."""
    sampling = Thorough(workers)
    (job,) = curve_jobs(zerocode.load_code(name), 0, count="info", max_frames=10**14, osd=None, **settings)
    waterfall = Waterfall(job, sampling)
    for target in TARGETS:
        at_target = replace(job, ebn0_db=waterfall.rough_snr(Target(target)), seed=(1,), frame_errors=ERRORS)
        links = (job.link.replace(count="all", bits=bits).with_range_for(job.rate) for bits in (6, None))
        fixed, floating = (sampling.point(replace(at_target, link=link), 2 * target, True) for link in links)
        spread = math.hypot(*(math.log(each.fer_interval[1] / each.fer_interval[0]) / 2 for each in (fixed, floating)))
        ratio = fixed.fer / floating.fer
        yield f"{ratio:.2f} ({ratio / math.exp(spread):.1f}–{ratio * math.exp(spread):.1f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", default=catalogue.names() + NEW_RADIO)
    parser.add_argument("--decoder", default="nms")
    parser.add_argument("--schedule", default="layered")
    parser.add_argument("--iterations", type=int, default=20)
    parser.add_argument("--scale", type=float, default=0.75)
    settings = vars(parser.parse_args())
    names = settings.pop("codes")
    print(f"| Code | {' | '.join(f'{target:.0e}' for target in TARGETS)} |\n" + "|---" * (len(TARGETS) + 1) + "|")
    with comparison_workers(None) as workers:
        for name in names:
            print(f"| `{name}` | {' | '.join(ratios(name, settings, workers))} |", flush=True)


if __name__ == "__main__":
    main()

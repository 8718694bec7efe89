"""The paper's (100,20) comparison: the Eb/N0 for BER 1e-3 of our 5G-structured code and of the standard's two.

python benchmarks/gain_over_5g.py
"""

import math

import zerocode
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.required_snr import Target, Waterfall
from zerocode.simulation.sampling import Thorough
from zerocode.workers.base import InProcess

OURS = "zerocode-5g-100"
REFERENCES = (("5g-bg2-z2", 5), ("5g-100-20", 5), ("5g-100-20", 20))  # with the iterations that both codes get
TARGET = Target(1e-3, "ber")


def required(name, **decoder):
    """Return the required Eb/N0 and the half width of its interval, both in dB."""
    (job,) = curve_jobs(zerocode.load_code(name), 0, **decoder)
    found = Waterfall(job, Thorough(InProcess())).required_snr(TARGET)
    return found.ebn0_db, max(found.margins)


def main():
    print("| Reference code | Edges | Iterations | Errors over | Ours | Reference | Gain |\n" + "|---" * 7 + "|")
    for reference, iterations in REFERENCES:
        for count in ("all", "info"):
            ours, our_margin = required(OURS, iterations=iterations, count=count)
            theirs, their_margin = required(reference, iterations=iterations, count=count)
            gain = f"{theirs - ours:.2f} ± {math.hypot(our_margin, their_margin):.2f}"
            edges = zerocode.load_code(reference).edges
            print(f"| `{reference}` | {edges} | {iterations} | {count} | {ours:.2f} | {theirs:.2f} | {gain} |")


if __name__ == "__main__":
    main()

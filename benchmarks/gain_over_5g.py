"""The paper's (100,20) comparison: the Eb/N0 for BER 1e-3 of our 5G-structured code and of the standard's two.

python benchmarks/gain_over_5g.py
"""

import numpy as np

import zerocode

OURS = "zerocode-5g-100"
REFERENCES = (("5g-bg2-z2", 5), ("5g-100-20", 5), ("5g-100-20", 20))  # with the iterations that both codes get
BER, LEVELS = 1e-3, np.arange(2, 7.1, 0.25)


def needed(name, **decoder):
    """The Eb/N0 at which the curve crosses the BER, and how far from that the ends of its intervals do."""
    points = []
    for level in LEVELS:
        points += zerocode.simulate(name, level, frame_errors=4000, **decoder)
        if points[-1].ber_interval[1] < BER:
            break
    curves = np.array([(point.ber, *point.ber_interval) for point in points]).T
    middle, low, high = (np.interp(-np.log(BER), -np.log(curve), LEVELS[: len(curve)]) for curve in curves)
    return middle, (high - low) / 2


def main():
    print("| Reference code | Edges | Iterations | Errors over | Ours needs | It needs | Gain |\n" + "|---" * 7 + "|")
    for reference, iterations in REFERENCES:
        for count in ("all", "info"):
            ours, our_margin = needed(OURS, iterations=iterations, count=count)
            theirs, their_margin = needed(reference, iterations=iterations, count=count)
            gain = f"{theirs - ours:.2f} ± {np.hypot(our_margin, their_margin):.2f}"
            edges = zerocode.load_code(reference).edges
            print(f"| `{reference}` | {edges} | {iterations} | {count} | {ours:.2f} | {theirs:.2f} | {gain} |")


if __name__ == "__main__":
    main()

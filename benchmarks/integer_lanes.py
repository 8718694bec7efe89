"""6-bit layered normalised min-sum beside float, on one core, taking turns, noise included. Wi-Fi (648,324)."""

from statistics import median

import zerocode
from zerocode.simulation import estimator
from zerocode.simulation.curve import curve_jobs

CODE = zerocode.load_code("wifi-648-324")
DECODER = {"decoder": "nms", "schedule": "layered", "iterations": 12}
ROUNDS, FRAMES = 9, 2**16


def mean_iterations(level, bits):
    (job,) = curve_jobs(CODE, level, bits=bits, **DECODER)
    return estimator.mean_work(job).iterations


def edge_updates_a_second(level, bits):
    (point,) = zerocode.simulate(CODE, level, bits=bits, max_frames=FRAMES, frame_errors=10**9, **DECODER)
    return FRAMES * CODE.edges * mean_iterations(level, bits) / point.seconds


def main():
    print("| Eb/N0 | Iterations | Float | 6 bits | Ratio |\n|---|---|---|---|---|")
    for level in (0, 2, 3, 4):
        rounds = [[edge_updates_a_second(level, bits) for bits in (None, 6)] for _ in range(ROUNDS)]
        floating, fixed = map(median, zip(*rounds, strict=True))
        ratio = median(fixed / floating for floating, fixed in rounds)
        print(f"| {level} dB | {mean_iterations(level, 6):.1f} | {floating:.1e} | {fixed:.1e} | {ratio:.2f}× |")


if __name__ == "__main__":
    main()

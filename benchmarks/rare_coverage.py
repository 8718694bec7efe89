"""How often the 95% interval of `simulate --rare` holds the truth, where several kinds of failure compete.

python benchmarks/rare_coverage.py [SEEDS [CASE...]]

Each estimate gets a quarter of the usual work, which makes it harder. Without a closed form the truth is the mean over
all seeds, so there the table shows whether the intervals fit the scatter.
"""

import sys

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr

from zerocode import Code, load_code
from zerocode.channels.bounds import signal_to_noise
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.rare.estimate import estimate
from zerocode.workers.base import InProcess

EFFORT = 0.25


def repetitions(lengths, ebn0_db):
    """Repetition codes side by side, and their exact FER. The short ones take over as the noise falls."""
    code = Code(block_diag(*(np.eye(n - 1, n) + np.eye(n - 1, n, 1) for n in lengths)))
    wrong = ndtr(-np.sqrt(np.array(lengths) * signal_to_noise(ebn0_db, code.k / code.n)))
    return code, ebn0_db, max(lengths), float(-np.expm1(np.log1p(-wrong).sum()))


CASES = {
    "repetitions": repetitions([7] + [8] * 15, 13.8),
    "ccsds-128": (load_code("ccsds-128"), 7.5, 50, None),
    "5g-128-64": (load_code("5g-128-64"), 7.5, 50, None),
}


def main(seeds, names):
    print("| Code | Eb/N0 | FER | Covered | Too low | Warned | Within a factor of 2 |\n" + "|---" * 7 + "|")
    for name in names:
        code, ebn0_db, iterations, truth = CASES[name]
        jobs = [curve_jobs(code, ebn0_db, rare=True, iterations=iterations, seed=seed)[0] for seed in range(seeds)]
        points = [estimate(job, InProcess(), effort=EFFORT) for job in jobs]
        rates, (low, high) = np.array([point.fer for point in points]), np.array([p.fer_interval for p in points]).T
        truth = truth or rates.mean()
        counts = (
            (low <= truth) & (truth <= high),
            high < truth,
            [bool(p.warning) for p in points],
            abs(np.log2(rates / truth)) < 1,
        )
        print(f"| {name} | {ebn0_db} dB | {truth:.2e} | {' | '.join(str(sum(each)) for each in counts)} |", flush=True)


if __name__ == "__main__":
    main(int([*sys.argv, 100][1]), sys.argv[2:] or CASES)

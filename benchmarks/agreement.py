"""Our error rates beside published curves, as differences in standard errors (z).

python benchmarks/agreement.py FOLDER

The folder holds curves.json and the matrices that it names. Exits 1 if any |z| is 4 or more.
"""

import argparse
import json
import math
import re
import sys
from pathlib import Path

import numpy as np

import zerocode
from zerocode.channels.bounds import signal_to_noise
from zerocode.codes.named import reliability

ASSUMED_FRAME_ERRORS = 100  # where a source gives no counts


def usable_curves(curves):
    """The LDPC, BCH and uncoded curves."""
    return [curve for curve in curves if curve["decoder"] in ("SPA", "NMS", "NONE")]


def rate_matched_5g(n, k):
    """Base graph 2 for k up to 192, as TS 38.212 shortens it: fillers and unsent parity bits are cut out."""
    size = next(size for size in (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20) if 6 * size >= k)
    parity = n - k + 2 * size
    whole = zerocode.load_code(f"5g-bg2-z{size}")
    return zerocode.Code(whole.matrix[:parity, np.r_[:k, 10 * size : 10 * size + parity]], punctured=whole.punctured)


def polar_setting(curve, ebn0_db):
    """AFF3CT's Gaussian approximation chooses a set anew at each noise level."""
    n, k = curve["n"], curve["k"]
    if "Reed" in curve["name"]:
        order = reliability.reed_muller(n)
    elif "5G" in curve["name"]:
        order = reliability.new_radio(n)
    else:
        order = reliability.gaussian_approximation(n, signal_to_noise(ebn0_db, k / n))
    return zerocode.PolarCode(n, order[:k]), {"decoder": curve["decoder"], "count": "info"}


def setting(curve, folder):
    if curve["decoder"] == "NONE":
        return zerocode.Code(np.zeros((1, curve["n"]), int)), {"channel": curve["channel"], "iterations": 1}
    if "matrix" not in curve:
        code = rate_matched_5g(curve["n"], curve["k"])
    else:
        code = zerocode.load_code("ccsds-128" if "CCSDS_N128" in curve["matrix"] else folder / curve["matrix"])
    scale = re.search(r"--dec-norm (\S+)", curve.get("command", ""))
    return code, {
        "decoder": curve["decoder"],
        **({"scale": float(scale[1]) if scale else 1} if curve["decoder"] == "NMS" else {}),
        "schedule": "layered" if "layered" in curve["schedule"] else "flooding",
        "iterations": curve["iterations"],
        "count": "info" if curve["ber_over"] == "info" else "all",
    }


def compare(curve, folder, bits):
    """(Eb/N0, z of ln BER) for each point that `bits` sent bits can measure.

    For a polar code it is z of ln FER, which is the same whether the encoder is systematic or not.
    """
    rate = "fer" if curve["decoder"].startswith("SC") else "ber"
    for theirs in curve["points"]:
        code, settings = polar_setting(curve, theirs["ebn0_db"]) if rate == "fer" else setting(curve, folder)
        errors = theirs["frame_errors"] or ASSUMED_FRAME_ERRORS
        frames = bits // code.n
        if frames * (theirs["fer"] or 10 * theirs["ber"]) < 50:
            continue
        (ours,) = zerocode.simulate(code, theirs["ebn0_db"], frame_errors=2000, max_frames=frames, **settings)
        low, high = getattr(ours, f"{rate}_interval")
        our_error = math.log(high / low) / 3.92
        their_error = our_error * math.sqrt(ours.frame_errors / errors)  # their frames vary as ours do
        rounding = 0.5 * 10 ** (math.floor(math.log10(theirs[rate])) - 2) / theirs[rate] / math.sqrt(3)
        gap = math.log(getattr(ours, rate) / theirs[rate])
        yield theirs["ebn0_db"], gap / math.hypot(our_error, their_error, rounding)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--bits", type=float, default=2e9, help="most bits to send for one point")
    arguments = parser.parse_args()
    print("| Published curve | Points | Down to BER | Mean z | Largest z |\n" + "|---" * 5 + "|")
    scores = []
    for curve in json.loads((arguments.folder / "curves.json").read_text()):
        found = dict(compare(curve, arguments.folder, int(arguments.bits)))
        lowest = min(point["ber"] for point in curve["points"] if point["ebn0_db"] in found)
        level = max(found, key=lambda level: abs(found[level]))
        print(
            f"| {curve['name']} | {len(found)} of {len(curve['points'])} | {lowest:.0e} "
            f"| {np.mean(list(found.values())):+.1f} | {found[level]:+.1f} at {level:g} dB |",
            flush=True,
        )
        scores += found.values()
    print(f"\n{np.mean(np.abs(scores) < 1.96):.0%} of {len(scores)} points have |z| below 1.96.")
    sys.exit(int(np.abs(scores).max() >= 4))


if __name__ == "__main__":
    main()

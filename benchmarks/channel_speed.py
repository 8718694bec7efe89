"""Frames per second on each built-in channel, as a share of BPSK's at the same FER. Prints a Markdown table.

python benchmarks/channel_speed.py

Each channel runs on one core at the Eb/N0 where 5g-128-64 has the FER, in turn with BPSK on AWGN.
"""

from dataclasses import replace
from statistics import median

import zerocode
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.estimator import run
from zerocode.simulation.required_snr import Target, Waterfall
from zerocode.simulation.sampling import Thorough
from zerocode.workers.base import InProcess

CODE, FER, ROUNDS, SECONDS = zerocode.load_code("5g-128-64"), 1e-3, 3, 0.25
DECODERS = {
    "layered `nms`": {"decoder": "nms", "schedule": "layered"},
    "flooding sum-product": {"decoder": "spa"},
}
FADINGS = {"AWGN": {}, "Rayleigh": {"channel": "rayleigh"}, "4 blocks": {"blocks": 4}}
MODULATIONS = ("bpsk", "16qam", "64qam", "2fsk", "4fsk", "8fsk", "16fsk", "64fsk")


def timed_job(**settings):
    (job,) = curve_jobs(CODE, 0, iterations=20, count="info", interleaver="random", max_frames=10**12, **settings)
    ebn0_db = Waterfall(job, Thorough(InProcess())).rough_snr(Target(FER))
    return replace(job, ebn0_db=ebn0_db, frame_errors=10**9, seconds=SECONDS)


def frames_per_second(job):
    tally = run(job)
    return tally.frames / tally.seconds


def share(job, peer):
    return median(frames_per_second(job) / frames_per_second(peer) for _ in range(ROUNDS))


def main():
    for title, decoder in DECODERS.items():
        peer = timed_job(**decoder)
        print(f"\n{title}: BPSK on AWGN runs at {frames_per_second(peer):,.0f} frames per second\n")
        print(f"| Channel | {' | '.join(MODULATIONS)} |\n" + "|---" * (len(MODULATIONS) + 1) + "|")
        for name, fading in FADINGS.items():
            shares = [share(timed_job(modulation=each, **fading, **decoder), peer) for each in MODULATIONS]
            print(f"| {name} | {' | '.join(f'{each:.2f}' for each in shares)} |", flush=True)
        print(f"\nErasures: {share(timed_job(channel='erasure', **decoder), peer):.2f}")


if __name__ == "__main__":
    main()

"""(128,64) links at FER 1e-4: LDPC codes with OSD beside polar codes with a CRC, and each decoder's time a frame.

python benchmarks/osd_and_polar.py

Times are on one core, noise included: at the Eb/N0 that the code needs, and at -3 dB, where nearly every frame fails.
"""

from statistics import median

from speed import ROUNDS, frames_per_second

import zerocode
from zerocode.channels.axes import DECIBELS
from zerocode.search.config import standard_reference

N, K, FER, HOPELESS_DB = 128, 64, 1e-4, -3
OSD = {"iterations": 25, "osd": 2}


def links():
    for name in ("zerocode-128-64-osd", "5g-128-64", "ccsds-128"):
        yield f"`{name}`", "BP-25, OSD-2", zerocode.load_code(name), OSD
    for crc in (6, 11):
        code = standard_reference(zerocode.Spec(n=N, k=K, family="polar", crc=crc))
        for size in (8, 32):
            yield f"5G polar, CRC-{crc}", f"SCL-{size}", code, {"list_size": size}


def microseconds(code, level, decoder):
    def some_frames():
        frames = 2**9 if level == HOPELESS_DB else 2**14
        return zerocode.simulate(code, level, frame_errors=10**9, max_frames=frames, **decoder)[0].frames

    return 1e6 / median(frames_per_second(some_frames) for _ in range(ROUNDS))


def main():
    print(
        "| Code | Decoder | Required Eb/N0 | Gap to the bound | µs a frame | µs a failing frame |\n" + "|---" * 6 + "|"
    )
    for name, decoder_name, code, decoder in links():
        (needed,) = zerocode.compare(code, FER, **decoder)["codes"][0]["needed"]
        times = (f"{microseconds(code, level, decoder):.1f}" for level in (needed["ebn0_db"], HOPELESS_DB))
        figures = DECIBELS.describe(needed["ebn0_db"], needed["interval"]), f"{needed['gap_db']:.2f} dB", *times
        print(f"| {name} | {decoder_name} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()

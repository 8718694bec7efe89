"""Exported C: its size on a Cortex-M4, and its speed on this machine beside the simulator's. Prints a Markdown table.

python benchmarks/exported_c.py
"""

import sys
import tempfile
from pathlib import Path

import zerocode

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from compiled import cortex_m4_sizes, silently

SIX_BITS = {"decoder": "nms", "schedule": "layered", "bits": 6}
CASES = [  # the code, Eb/N0 in dB, and the decoder
    ("ccsds-128", 4, SIX_BITS | {"iterations": 20}),
    ("5g-128-64", 4, SIX_BITS | {"iterations": 20}),
    ("5g-128-64", 4, SIX_BITS | {"iterations": 20, "osd": 2}),
    ("5g-128-64", 4, {"iterations": 50}),
    ("wifi-648-324", 3, SIX_BITS | {"iterations": 12}),
]
TIMER = """
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include "link.h"

#define FRAMES 4000
static float llrs[FRAMES][LINK_N];

int main(void)
{
    static link_workspace work;
    uint8_t message[LINK_K];
    const double snr = 2.0 * LINK_K / LINK_N * pow(10, EBN0 / 10.0);
    for (int frame = 0; frame < FRAMES; frame++)
        for (int i = 0; i < LINK_N; i++)
            llrs[frame][i] = 2 * snr + 2 * sqrt(-2 * snr * log(1 - drand48())) * cos(2 * M_PI * drand48());
    long decoded = 0;
    const clock_t start = clock();
    for (; clock() - start < CLOCKS_PER_SEC; decoded += FRAMES)
        for (int frame = 0; frame < FRAMES; frame++)
            link_decode(llrs[frame], message, &work);
    printf("%f", decoded * (double)CLOCKS_PER_SEC / (clock() - start));
}
"""


def row(folder, name, level, settings):
    zerocode.export(name, folder, **settings)
    flash, ram = cortex_m4_sizes(folder)
    (folder / "timer.c").write_text(TIMER)
    silently("gcc", "-O2", f"-DEBN0={level}", "timer.c", "link.c", "-lm", "-o", "timer", cwd=folder)
    (point,) = zerocode.simulate(name, level, frame_errors=10**9, max_frames=200_000, **settings)
    speed, flags = float(silently(folder / "timer")), " ".join(f"--{flag} {value}" for flag, value in settings.items())
    share = f"1/{point.frames / point.seconds / speed:.0f}"
    return f"| `{name}` | `{flags}` | {flash:,} | {ram:,} | {share} at {level} dB |"


def main():
    print("| Code | Decoder | Flash | RAM | Speed, of the simulator's |\n" + "|---" * 5 + "|")
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            print(row(Path(folder), *case), flush=True)


if __name__ == "__main__":
    main()

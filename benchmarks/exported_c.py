"""Exported C in QEMU beside the cost model, and its speed here beside the simulator's. Prints a Markdown table.

python benchmarks/exported_c.py [CODE]

With a code or a run folder, it only prints what QEMU counts for the stored decoder.
"""

import sys
import tempfile
from pathlib import Path

import zerocode
from zerocode.firmware.cost import CostModel

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from compiled import emulate, hard_frames, silently

SIX_BITS = {"decoder": "nms", "schedule": "layered", "bits": 6}
ITERATIONS = 20
CASES = [  # the code, Eb/N0 in dB, and the decoder
    ("ccsds-128", 4, SIX_BITS),
    ("5g-128-64", 4, SIX_BITS),
    ("5g-224-112", 4, SIX_BITS),
    ("5g-300-60", 3, SIX_BITS),
    ("5g-100-20", 4, SIX_BITS),
    ("zerocode-174-91", 4, SIX_BITS),
    ("wifi-648-324", 3, SIX_BITS),
    ("5g-128-64", 4, {"decoder": "spa"}),
    ("5g-128-64", 4, SIX_BITS | {"retries": 16, "osd": 2}),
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


def row(folder, name, level, given):
    code, settings = zerocode.load_code(name), given | {"iterations": ITERATIONS}
    zerocode.export(code, folder, **settings)
    decoder = zerocode.Decoder(code, **settings).settings
    measured, model = emulate(folder, hard_frames(code.transmitted_length)), CostModel(code).cost(decoder)
    per_edge = measured.most_instructions / (code.edges * measured.iterations.max())
    counts = measured.most_instructions, model.instructions, measured.ram, measured.flash
    flags = " ".join(f"--{flag} {value}" for flag, value in given.items())
    cells = f"`{name}`", f"`{flags}`", f"{per_edge:.1f}", *map("{:,}".format, counts)
    return f"| {' | '.join(cells)} | 1/{slowdown(folder, code, level, settings):.0f} at {level} dB |"


def slowdown(folder, code, level, settings):
    """The simulator's frames per second, divided by those of the C on this machine."""
    (folder / "timer.c").write_text(TIMER)
    silently("gcc", "-O2", f"-DEBN0={level}", "timer.c", "link.c", "-lm", "-o", "timer", cwd=folder)
    (point,) = zerocode.simulate(code, level, frame_errors=10**9, max_frames=200_000, **settings)
    return point.frames / point.seconds / float(silently(folder / "timer"))


def confirm(folder, source):
    code = zerocode.load_code(source)
    zerocode.export(code, folder)
    measured = emulate(folder, hard_frames(code.transmitted_length))
    model = CostModel(code).cost(zerocode.Decoder(code).settings)
    for name, counts in (("QEMU", (measured.most_instructions, measured.ram, measured.flash)), ("Model", model)):
        print("{:<6} {:,} instructions, {:,} bytes of RAM, {:,} of flash".format(name, *counts))


def main():
    if sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            confirm(Path(folder), sys.argv[1])
        return
    print("| Code | Decoder | Per edge and iteration | QEMU | Model | RAM | Flash | Speed |\n" + "|---" * 8 + "|")
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            print(row(Path(folder), *case), flush=True)


if __name__ == "__main__":
    main()

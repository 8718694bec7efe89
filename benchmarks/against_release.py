"""The simulator's speed over that of another checkout, noise included. The two take turns on one core.

git clone . ../old && git -C ../old checkout 146c0ff
python benchmarks/against_release.py ../old
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

ROUNDS = 15
CASES = [
    ("zerocode-32", 5, {"iterations": 8}),
    ("ccsds-128", 5, {"iterations": 5}),
    ("ccsds-128", 3, {"iterations": 20}),
    ("zerocode-256", 3, {"iterations": 20}),
    ("5g-bg2-z16", 1.5, {"iterations": 8}),
    ("ccsds-128", 3, {"iterations": 20, "schedule": "layered"}),
    ("ccsds-128", 3, {"iterations": 20, "schedule": "layered", "decoder": "nms"}),
]
SERVER = """
import json, sys, time, zerocode
for line in sys.stdin:
    name, level, settings = json.loads(line)
    code, started = zerocode.load_code(name), time.process_time()
    zerocode.simulate(code, level, max_frames=2.5e7 // code.edges, frame_errors=10**9, **settings)
    print(time.process_time() - started, flush=True)
"""


def seconds(server, case):
    print(json.dumps(case), file=server.stdin, flush=True)
    return float(server.stdout.readline())


def main(other):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", SERVER], cwd=other, **pipes) as old,
        subprocess.Popen([sys.executable, "-c", SERVER], cwd=Path(__file__).parents[1], **pipes) as new,
    ):
        print("| Code | Eb/N0 | Decoder | Speed |\n|---|---|---|---|")
        for case in CASES:
            _, *ratios = (seconds(old, case) / seconds(new, case) for _ in range(1 + ROUNDS))  # the first compiles
            print(f"| {case[0]} | {case[1]} dB | {case[2]} | {median(ratios):.2f}× |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])

"""What `zerocode tune-decoder` gains with 8 million instructions at FER 1e-3. Prints a Markdown table.

python benchmarks/tuned_decoders.py [CODE ...]

Each code is tuned twice: freely, and without OSD.
"""

import json
import subprocess
import sys
import tempfile
import time

CODES = ["5g-128-64", "5g-256-128", "wifi-648-324"]
FLAGS = ["--fer", "1e-3", "--max-instructions", "8e6", "--json"]


def row(code, more, folder):
    start = time.monotonic()
    command = [sys.executable, "-m", "zerocode", "tune-decoder", code, *FLAGS, *more, "--out", f"{folder}/tuned.json"]
    tuned = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    best, beside, (low, high) = tuned["best"], tuned["beside"], tuned["gain_interval"]
    decoder = ", ".join(f"{name} {value}" for name, value in best["decoder"].items())
    levels = [f"{each['ebn0_db']:.2f}" for each in (beside["before"], beside.get("no retries", best), best)]
    gain, seconds = f"{tuned['gain_db']:.2f} ({low:.2f} to {high:.2f})", f"{time.monotonic() - start:.0f}"
    return f"| {' | '.join([f'`{code}`', decoder, *levels, gain, format(best['mean_instructions'], ','), seconds])} |"


def main():
    print("| Code | Decoder | Before | No retries | Tuned | Gain | Mean instructions | Seconds |\n" + "|---" * 8 + "|")
    for code in sys.argv[1:] or CODES:
        for more in ([], ["--osd", "none"]):
            with tempfile.TemporaryDirectory() as folder:
                print(row(code, more, folder), flush=True)


if __name__ == "__main__":
    main()

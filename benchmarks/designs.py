"""Designs for benchmarks, each in a process of its own so that it pays for its own start-up."""

import subprocess
import sys


def design_once(flags, out):
    """A finished run in `out` is kept, so that a stopped benchmark goes on where it was."""
    if not (out / "library.json").exists():
        command = [sys.executable, "-m", "zerocode", "design", *map(str, flags), "--out", out]
        subprocess.run(command, check=True, capture_output=True)
    return out

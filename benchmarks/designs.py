"""Designs for benchmarks, each in a process of its own so that it pays for its own start-up."""

import subprocess
import sys


def design_command(flags, out):
    return [sys.executable, "-m", "zerocode", "design", *map(str, flags), "--out", out]


def design_once(flags, out):
    """A finished run in `out` is kept, so that a stopped benchmark goes on where it was."""
    if not (out / "library.json").exists():
        subprocess.run(design_command(flags, out), check=True, capture_output=True)
    return out

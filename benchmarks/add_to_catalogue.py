"""Measure a run's best code on new noise, and write it into the package's catalogue.

python benchmarks/add_to_catalogue.py zerocode-64 runs/n64
"""

import argparse
import sys
from pathlib import Path

import numpy as np

import zerocode
from zerocode.codes import catalogue
from zerocode.experiments.parsing import parse_plan
from zerocode.experiments.record import RunRecord
from zerocode.simulation.link import Link
from zerocode.storage import write_json

FIELDS = ("ebn0_db", "frames", "frame_errors", "importance", "ber", "ber_interval", "fer", "fer_interval")
PLAIN_ERRORS = {128: 10_000, 256: 2000}  # at the design point, where importance sampling chose the code


def command_of(record):
    """Only the flags that change something."""
    flags = record.settings()
    for name in list(flags):
        fewer = {other: value for other, value in flags.items() if other != name}
        try:
            if parse_plan(fewer).settings() == record.settings():
                flags = fewer
        except zerocode.InputError:
            continue
    order = sorted(flags, key=lambda name: name not in ("n", "k"))
    words = [f"--{name.replace('_', '-')} {flags[name]}" for name in order]
    return f"zerocode design {' '.join(words)} --minutes {record.budget.minutes:g} --workers {record.cores} --out DIR"


def measure(code, link, level, errors, importance):
    (point,) = zerocode.simulate(
        code, level, frame_errors=errors, max_frames=10**9, importance=importance, seed=1, **link.model_dump()
    )
    if point.warning:
        sys.exit(f"{level} dB: {point.warning}")
    return {name: getattr(point, name) for name in FIELDS}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("run", type=Path)
    arguments = parser.parse_args()
    record, code = RunRecord.load(arguments.run), zerocode.load_library(arguments.run).best.code
    spec = record.spec
    link = Link(**spec.model_dump(include=set(Link.model_fields)))
    levels = np.arange(1, 5.1 if spec.n > 64 else 6.1, 0.5).tolist()
    entry = {
        "format_version": catalogue.FORMAT_VERSION,
        "name": arguments.name,
        "structure": spec.describe_structure(),
        "iterations": spec.iterations,
        "spec": spec.model_dump(exclude_defaults=True),
        "command": command_of(record),
        "first_rows": [np.flatnonzero(row).tolist() for row in code.matrix[:: spec.lift]],
        "point": measure(code, link, spec.ebn0_db, PLAIN_ERRORS.get(spec.n, 100_000), importance=False),
        "curves": {
            each.describe(): [measure(code, each, level, 8000, importance=level >= 4) for level in levels]
            for each in (link, link.replace(count="info"))
        },
    }
    write_json(catalogue.FOLDER / f"{arguments.name}.json", entry, indent=None)


if __name__ == "__main__":
    main()

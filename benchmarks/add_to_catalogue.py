"""Measure a run's best code on new noise, and write it into the package's catalogue.

python benchmarks/add_to_catalogue.py zerocode-64 runs/n64

A link design needs a reference, from --beat, and is measured beside it, on AWGN down to FER 1e-10, or to
1e-6 with OSD of order 3 or 4. A link for another channel is also measured on AWGN, and on block fading beside the
classical root-check code. A rate-compatible code is measured to FER 1e-4 at each of its lengths, beside 5G, and at its
target FER between them. Without a run, a link that is in the catalogue is measured again beside its reference, which
must be a standard code.
"""

import argparse
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

import zerocode
from zerocode.codes.named import catalogue, standard
from zerocode.codes.record import record_of
from zerocode.harq.lengths import lengths_between, measure_each
from zerocode.problem.rate_compatible.keywords import SHORTER
from zerocode.receivers.receiver import Receiver
from zerocode.runs.config import resolve_config
from zerocode.runs.record import RunRecord
from zerocode.simulation.comparison import comparison_workers, prepare_comparison, run_comparison
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.points import spaced
from zerocode.simulation.required_snr import Target, Waterfall, describe_power
from zerocode.simulation.sampling import Thorough
from zerocode.storage import write_json

FIELDS = ("ebn0_db", "frames", "frame_errors", "importance", "ber", "ber_interval", "fer", "fer_interval")
PLAIN_ERRORS = {128: 10_000, 256: 2000}  # at the design point, where importance sampling chose the code
TARGETS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
TARGETS_OF_LENGTHS, LENGTHS_BETWEEN_TWO, SECONDS_BETWEEN = (1e-2, 1e-4), 3, 4
EXAMPLES = Path(__file__).parents[1] / "envs"  # A catalogue code's own channel is one of these files.
HEADLINE_PRECISION_DB = 0.01
MIN_SUM_RULES = ("nms", "oms")
SEED = 1


def command_of(record):
    """Only the flags that change something."""
    flags = record.keywords() | (
        {} if "punctured" in record.left_open else {"punctured": len(record.spec.structure.punctured)}
    )
    for name in list(flags):
        fewer = {other: value for other, value in flags.items() if other not in (name, SHORTER.get(name))}
        try:
            if resolve_config(fewer).keywords() == record.keywords():
                flags = fewer
        except zerocode.InputError:
            continue
    if record.beat:
        reference = record.beat.name  # a file's, without its suffix, or a standard code's
        flags["beat"] = reference if standard.is_name(reference) else f"{reference}.alist"
        flags["fer"] = describe_power(record.spec.objective.fer)
    flags |= example_path(record.spec)
    if record.spec.structure.is_rate_compatible:
        flags["n"] = " ".join(map(str, (*flags.pop("shorter_lengths"), flags["n"])))
    flags |= {"steps": record.budget.steps} if record.budget.steps else {}
    order = sorted(flags, key=lambda name: name not in ("n", "k", "beat"))
    words = [flag_of(name.replace("_", "-"), flags[name]) for name in order]
    return f"zerocode design {' '.join(words)} --minutes {record.budget.minutes:g} --workers {record.cores} --out DIR"


def example_path(spec):
    return {"channel": f"envs/{Path(spec.channel.channel).name}"} if spec.channel.model.is_users_code else {}


def flag_of(name, value):
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name} {value}"


def measure(code, link, level, errors, importance):
    (point,) = zerocode.simulate(
        code, level, frame_errors=errors, max_frames=10**9, importance=importance, seed=SEED, **link.keywords()
    )
    if point.warning:
        sys.exit(f"{level} dB: {point.warning}")
    return fields_of(point)


def fields_of(point):
    return {name: getattr(point, name) for name in FIELDS}


def figures_at_a_level(spec, code):
    link = spec.link
    levels = np.arange(1, 5.1 if spec.n > 64 else 6.1, 0.5).tolist()
    return {
        "point": measure(code, link, spec.ebn0_db, PLAIN_ERRORS.get(spec.n, 100_000), importance=False),
        "curves": {
            each.describe(): [measure(code, each, level, 8000, importance=level >= 4) for level in levels]
            for each in (link, link.replace(count="info"))
        },
    }


def compared(code, settings, targets, workers):
    figures = prepare_comparison([code], SEED, **settings)[0]  # Any others are the decoders that are shown beside it.
    run_comparison([figures], targets, workers)
    return figures


def finer(figures, result, workers):
    """Return a result with a more precise required Eb/N0, from new noise."""
    waterfall = Waterfall(
        replace(figures.job, link=result.link, seed=(SEED, 1)), Thorough(workers), HEADLINE_PRECISION_DB
    )
    waterfall.start_near(result.required.target, result.required.ebn0_db)
    return replace(result, required=waterfall.required_snr(result.required.target))


def curve_of(code, settings, fer, workers, targets):
    """Return the record of a code at every target, and the point of its headline."""
    figures, at = compared(code, settings, targets, workers), targets.index(fer)
    figures.results[at] = headline = finer(figures, figures.results[at], workers)
    points, convention = (
        [fields_of(point) for point in spaced(figures.curve)],
        headline.link.describe(len(code.punctured)),
    )
    return figures.as_record() | {"points": points, "convention": convention}, headline.required.point


def better_of(records, at):
    """Merge the records of one code under several decoders: each target gets the one that needs the least."""
    rows = [record["needed"] for record in records]
    needed = [min(alike, key=lambda row: row["ebn0_db"]) for alike in zip(*rows, strict=True)]
    at_target = min(records, key=lambda record: record["needed"][at]["ebn0_db"])
    return at_target | {"needed": needed}


def targets_on(link):
    """Return the FERs at which to measure a link: as low as its simulation reaches within minutes."""
    channel = link.model
    if channel.has_gaussian_llrs:  # Rare-event sampling sends most frames to OSD, which is slow at a high order.
        return TARGETS if (link.osd or 0) <= 2 else TARGETS[: TARGETS.index(1e-6) + 1]
    if channel.has_importance_sampling:
        return 1e-1, 1e-2, 1e-3, 1e-4, 1e-5
    if channel.is_users_code:  # It runs in Python, far slower than the compiled channels.
        return 1e-1, 1e-2, 1e-3
    return 1e-1, 1e-2, 1e-3, 1e-4


def figures_of_a_link(code, reference):
    """Our code keeps the scale or offset that is best at its target, which is stored with it.

    Against min-sum, the reference gets the better of nms and oms at each FER, with its best scale or offset there.
    """
    fer, link = code.designed_for["fer"], LinkSettings.for_code(code)
    untuned = {name: value for name, value in link.keywords().items() if name not in ("scale", "offset", "count")}
    if link.model.is_users_code:
        untuned["channel"] = EXAMPLES / link.channel
    rules = MIN_SUM_RULES if link.decoder in MIN_SUM_RULES else [link.decoder]
    targets = targets_on(link)
    with comparison_workers(None) as workers:

        def at_its_best(other, settings, some):
            records = [curve_of(other, settings | {"decoder": rule}, fer, workers, some)[0] for rule in rules]
            return better_of(records, some.index(fer))

        at_target = compared(code, untuned, [fer], workers)
        tuned = at_target.tuned_value(at_target.results[0])
        ours, point = curve_of(code, untuned | tuned, fer, workers, targets)
        theirs, more = at_its_best(reference, untuned, targets), {}
        if not link.model.has_gaussian_llrs:
            on_awgn = link.decoder_keywords() | tuned | {"channel": "awgn", "modulation": "bpsk"}
            more["on_awgn"] = curve_of(code, on_awgn, fer, workers, (fer,))[0]["needed"][0]
        if link.blocks:
            classical = zerocode.load_code(f"root-check-{code.transmitted_length}-{code.k}")
            more["root_check"] = {"name": classical.name} | at_its_best(classical, untuned, (fer,))["needed"][0]
    code.designed_for = code.designed_for | tuned | {"ebn0": ours["needed"][targets.index(fer)]["ebn0_db"]}
    return link_fields(code, point, ours, theirs, fer) | more


def link_fields(code, point, ours, theirs, fer):
    """Return what the record of every link has."""
    return {
        "code": record_of(code),
        "point": fields_of(point),
        "curves": {ours["convention"]: ours["points"]},
        "needed": ours["needed"],
        "rival": theirs,
        "overtaken_at_fer": overtaken_at(ours["needed"], theirs["needed"], fer),
    }


def figures_of_lengths(code):
    """Return a link's figures at the longest length, and under "lengths" and "between" those at the others.

    Our code has its stored decoder at every length, since one export serves them all.
    """
    fer, link = code.designed_for["fer"], LinkSettings.for_code(code)
    stored = {name: value for name, value in link.keywords().items() if name != "count"}
    untuned = {name: value for name, value in stored.items() if name not in ("scale", "offset")}
    rules = MIN_SUM_RULES if link.decoder in MIN_SUM_RULES else [link.decoder]
    standard_at = {
        length: zerocode.load_code(f"5g-{length}-{code.k}") for length in range(code.lengths[0], code.lengths[-1] + 1)
    }
    with comparison_workers(None) as workers:

        def beside_5g(length):
            ours, point = curve_of(zerocode.load_code(code, sent=length), stored, fer, workers, TARGETS_OF_LENGTHS)
            records = [
                curve_of(standard_at[length], untuned | {"decoder": rule}, fer, workers, TARGETS_OF_LENGTHS)[0]
                for rule in rules
            ]
            return ours, better_of(records, TARGETS_OF_LENGTHS.index(fer)), point

        measured = [beside_5g(length) for length in code.lengths]
        between, receivers = lengths_between(code.lengths, LENGTHS_BETWEEN_TWO), []
        for length in between:
            receivers.append(Receiver(zerocode.load_code(code, sent=length), link))
            receivers += [
                Receiver(standard_at[length], LinkSettings(**untuned | {"decoder": rule}, count="info"))
                for rule in rules
            ]
        found = measure_each(receivers, Target(fer), (SEED,), workers, SECONDS_BETWEEN * len(receivers), 0.02)
    levels = np.reshape([each.required.ebn0_db for each in found], (len(between), -1))
    ours, theirs, point = measured[-1]
    code.designed_for = code.designed_for | {"ebn0": ours["needed"][TARGETS_OF_LENGTHS.index(fer)]["ebn0_db"]}
    return link_fields(code, point, ours, theirs, fer) | {
        "lengths": [
            {name: own[name] for name in ("n", "edges", "needed")}
            | {"rival": {name: other[name] for name in ("name", "edges", "needed")}}
            for own, other, _ in measured
        ],
        "between": [
            {"n": length, "ebn0_db": row[0], "rival_ebn0_db": min(row[1:])}
            for length, row in zip(between, levels.tolist(), strict=True)
        ],
    }


def overtaken_at(ours, theirs, target):
    """The first FER past the target at which the gain is gone, between two measured ones."""
    gains = [(our["fer"], their["ebn0_db"] - our["ebn0_db"]) for our, their in zip(ours, theirs, strict=True)]
    for (fer, gain), (lower_fer, next_gain) in pairwise(gains):
        if fer <= target and next_gain < 0:
            return float(f"{fer * (lower_fer / fer) ** (gain / (gain - next_gain)):.0e}")
    return None


def new_entry(name, run):
    if name in catalogue.names():
        sys.exit(f"{name} is taken, and a name keeps its matrix; choose another")
    record, library = RunRecord.load(run), zerocode.load_library(run)
    spec, code = library.spec, library.best.code
    stated = spec if spec.budget.is_set else record.spec  # Under a budget, the decoder is chosen last.
    return {
        "format_version": catalogue.FORMAT_VERSION,
        "name": name,
        "structure": spec.describe_structure(),
        "iterations": spec.decoder.iterations,
        "spec": stated.stated() | {"iterations": spec.decoder.iterations} | example_path(spec),
        "command": command_of(record),
        "first_rows": [np.flatnonzero(row).tolist() for row in spec.family.draft_of(code).base_matrix],
        "code": record_of(code),
        "edges": code.edges,
        "distance": zerocode.inspect(code)["distance"],
        **figures_of(code, spec, record.beat),
    }


def figures_of(code, spec, beat):
    if code.lengths:
        return figures_of_lengths(code)
    return figures_of_a_link(code, beat.code()) if spec.objective.fer else figures_at_a_level(spec, code)


def measured_again(name):
    entry = catalogue.record(name)
    code, reference = zerocode.load_code(name), zerocode.load_code(entry["rival"]["name"])
    return entry | (figures_of_lengths(code) if code.lengths else figures_of_a_link(code, reference))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("run", type=Path, nargs="?")
    arguments = parser.parse_args()
    entry = new_entry(arguments.name, arguments.run) if arguments.run else measured_again(arguments.name)
    write_json(catalogue.FOLDER / f"{arguments.name}.json", entry, indent=None)


if __name__ == "__main__":
    main()

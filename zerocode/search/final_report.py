"""The figures that a run reports.

They all come from new noise, since the best of many noisy scores flatters its code.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

from scipy.special import ndtr, ndtri

from zerocode.channels.bounds import transmitted_weights
from zerocode.codes.analysis import measures
from zerocode.codes.analysis.low_weight import WORK, low_weight_codewords
from zerocode.codes.code import Code
from zerocode.evaluation.evaluator import Evaluator, Noise, Seed
from zerocode.firmware.cost import CostModel
from zerocode.harq.lengths import AtLength, Measured, report_on_lengths
from zerocode.problem.design import Design
from zerocode.problem.spec import Spec
from zerocode.receivers.receiver import Receiver
from zerocode.search.library import Entry, FinalReport, ReferenceFigures
from zerocode.simulation.curve import MOST_FRAMES
from zerocode.simulation.estimator import Job, run
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.points import Point, spaced
from zerocode.simulation.rare.estimate import RarePoint, estimate
from zerocode.simulation.required_snr import RequiredSnr, Target, Waterfall, required_with_overtime
from zerocode.simulation.sampling import ROUGH_EFFORT, Timed, rare_effort, rare_point
from zerocode.simulation.tuning import (
    interleaver_choices,
    tuned_for_all,
    tuned_for_target,
    tuned_link,
    tuned_value,
    with_some_interleaver,
)
from zerocode.workers.base import InProcess, Workers
from zerocode.workers.clock import Clock


@dataclass(frozen=True)
class Precision:
    """How precisely a code is measured, if the time allows."""

    required_db: float  # the half width of the required Eb/N0's interval
    point_errors: int  # at a fixed design SNR
    curve_errors: int  # at each other point of its curve
    beyond_db: float  # how far its curve goes past a fixed design SNR


FINE = Precision(required_db=0.012, point_errors=20_000, curve_errors=1000, beyond_db=2)  # ±1.4% at the design SNR
COARSE = Precision(required_db=0.05, point_errors=1000, curve_errors=100, beyond_db=1)

# The shares of what is left of a code's time: for its scale or offset, its required Eb/N0, and its design point.
_TUNING_SHARE, _REQUIRED_SHARE, _FIXED_SNR_REQUIRED_SHARE, _POINT_SHARE = 0.15, 0.85, 0.25, 0.75
# The shares of what is left of the final report's time: for the best code, and for the reference code.
# A report that is too short to measure an error floor gives these two codes nearly all its time.
_SHARES, _SHARES_WITHOUT_FLOORS, _LEAST_SECONDS_FOR_FLOORS = (0.3, 0.4), (0.48, 0.95), 5.0
_TWIN_SHARE = 0.4  # The best code without its retries gets this share of the time that it had with them.
_OVERTIME = 2  # The best code and its reference get so many times their seconds more, rather than go without a figure.
_LEAST_SECONDS = 0.2  # They get this long even if the budget is spent.
# Less time for one of the other codes gives too few errors: at a fixed SNR, for a target FER, and by rare events.
_ENTRY_SECONDS, _TARGET_ENTRY_SECONDS, _RARE_ENTRY_SECONDS = 0.04, 0.6, 15.0
_USUAL_EDGES, _USUAL_FER = 500, 1e-3  # The times above are for this many edges and this target FER.
_MOST_OVERRUN_SECONDS = 1.5  # A short run may exceed its share by so much, rather than lose all its other codes.
_LEAST_TUNING_SECONDS = 0.1  # Tuning a scale or an offset takes this long, however little time it is given.
_USUAL_GAIN_DB = 0.3  # The reference code is first looked for so far above ours.
_CURVE_STEP_DEPTH = 0.6  # in Q⁻¹(FER), which gives about one point per power of ten
_FLOOR_DEPTHS = (1.5, 3.0)  # past the target in Q⁻¹(FER); without a floor, that is about three and seven powers of ten
_FLOOR_ERRORS, _ERROR_EVENTS_NAMED = 100, 3  # A floor is known well enough at ±20%, and by its main causes.


def measure_entries(
    evaluator: Evaluator, designs: Sequence[Design], seed: Seed, workers: Workers, clock: Clock
) -> list[Entry]:
    """Return the entries of evenly spaced designs, as many as the time allows.

    One without a sound figure is left out.
    """
    if not designs:
        return []
    least = _least_entry_seconds(evaluator.spec, max(design.edges for design in designs))
    seconds = max(clock.remaining, least) if least <= _MOST_OVERRUN_SECONDS else clock.remaining
    affordable = int(seconds / least) * workers.count
    chosen = designs[:: math.ceil(len(designs) / affordable)] if affordable else []
    task = partial(_other_entry, evaluator, (*seed, Noise.ENTRIES), workers.seconds_per_item(seconds, len(chosen)))
    entries = workers.map(task, chosen)
    has_target_fer = evaluator.spec.objective.has_target_fer
    return [entry for entry in entries if entry.required.ebn0_db is not None or not has_target_fer]


def measure_best(
    evaluator: Evaluator, design: Design, reference: Receiver | None, seed: Seed, workers: Workers, clock: Clock
) -> tuple[Entry, FinalReport | None]:
    """Return the best design's entry, and for a target FER also the reference code's figures and both error floors."""
    spec, seed = evaluator.spec, (*seed, Noise.FINAL_REPORT)
    has_floors = clock.remaining > _LEAST_SECONDS_FOR_FLOORS * max(design.edges / _USUAL_EDGES, 1)
    best_share, reference_share = _SHARES if has_floors else _SHARES_WITHOUT_FLOORS
    seconds = max(clock.remaining * (best_share if spec.objective.has_target_fer else 1), _LEAST_SECONDS)
    entry = _entry(evaluator, design, FINE, (*seed, 0), workers, Clock(seconds), _OVERTIME * seconds)
    if entry.spec.link.has_retries:
        entry = replace(entry, without_retries=_without_retries(entry, (*seed, 4), workers, seconds * _TWIN_SHARE))
    if not spec.objective.has_target_fer:
        return entry, None
    code, link = entry.code, entry.spec.link
    figures = None
    if reference:
        figures = _measure_reference(spec, reference, entry, (*seed, 1), workers, clock.part(reference_share))
    codewords = low_weight_codewords(code, WORK * min(clock.remaining / 10 + 0.1, 1), unsent=code.punctured)
    report = FinalReport(figures, transmitted_weights(codewords, code.punctured))

    # The floors are measured in turn, so that a short budget still reaches the first point of each.
    floors = [(_job(code, link, (*seed, 2)), entry.required, list[Point]())]
    if reference and figures:
        floors.append((_job(reference.code, reference.link.replace(**figures.tuned), (*seed, 3)), figures.required, []))
    points_left = len(_FLOOR_DEPTHS) * len(floors)
    for depth in _FLOOR_DEPTHS:
        for job, required, points in floors:
            points += _floor_point(job, required, depth, workers, clock, points_left)
            points_left -= 1
    own_floor = floors[0][2]
    rare = [point for point in own_floor if isinstance(point, RarePoint)]
    events = rare[-1].describe_culprits(_ERROR_EVENTS_NAMED) if rare else ""
    if figures:
        figures = replace(figures, curve=(*figures.curve, *map(_plain, floors[1][2])))
    return entry, replace(report, reference=figures, floor=tuple(map(_plain, own_floor)), error_events=events)


def measure_lengths(
    evaluator: Evaluator, design: Design, references: Sequence[Receiver], seed: Seed, workers: Workers, clock: Clock
) -> tuple[Entry, FinalReport | None]:
    """Return what `measure_best` does for the longest length of a rate-compatible design, with the report on all."""
    reference, share = references[-1] if references else None, 1 / len(design.structure.lengths)
    entry, report = measure_best(evaluator, design, reference, seed, workers, clock.part(share))
    assert report
    figures = report.reference
    theirs = Measured(figures.edges or 0, figures.required, figures.tuned) if figures else None
    longest = AtLength(entry.spec.n, Measured(entry.code.edges, entry.required), theirs)
    ours, seed = Receiver(entry.code, entry.spec.link), (*seed, Noise.FINAL_REPORT, 5)
    return entry, replace(report, by_length=report_on_lengths(ours, references, longest, seed, workers, clock))


def measure_stage(spec: Spec, design: Design, seed: Seed, workers: Workers, seconds: float) -> Point:
    """Return the error rates of a design at a fixed design SNR."""
    job = replace(_job(design.code(), spec.link, seed), ebn0_db=spec.ebn0_db)
    return _point_at(Waterfall(job, Timed(workers, seconds)), spec.ebn0_db, FINE.point_errors // 4, workers, seconds)


def load_report_kernels() -> None:
    """Load or compile the kernels of the final report and of the other channels, so that no budget pays for that."""
    code = Code([[1, 1, 1, 0], [0, 1, 1, 1]])
    measures.girth(code)
    for modulation in ("bpsk", "16qam", "2fsk"):  # There is one kernel for each kind.
        run(Job(code, LinkSettings(channel="rayleigh", modulation=modulation), code.k, 0.0, (0,), 1, 1))
    estimate(Job(code, LinkSettings(), code.k, 10.0, (0,), 1, 2000, rare=True), InProcess(), effort=ROUGH_EFFORT / 10)


def _least_entry_seconds(spec: Spec, edges: int) -> float:
    """Return the time on one core below which a code with so many edges gets too few errors for a figure."""
    objective = spec.objective
    if objective.needs_rare_events:
        seconds = _RARE_ENTRY_SECONDS
    elif objective.has_target_fer:  # As a rough guess, each further power of ten doubles the cost.
        seconds = _TARGET_ENTRY_SECONDS * 2 ** max(math.log10(_USUAL_FER / objective.target.value), 0)
    else:
        seconds = _ENTRY_SECONDS
    if spec.decoder.open_parameter:
        seconds += _LEAST_TUNING_SECONDS
    return seconds * max(edges / _USUAL_EDGES, 1)


def _other_entry(evaluator: Evaluator, seed: Seed, seconds: float, design: Design) -> Entry:
    return _entry(evaluator, design, COARSE, (*seed, design.edges), InProcess(), Clock(seconds), overtime=0)


def _entry(
    evaluator: Evaluator,
    design: Design,
    precision: Precision,
    seed: Seed,
    workers: Workers,
    clock: Clock,
    overtime: float,
) -> Entry:
    """Tune the design's scale or offset if that is open, and measure it."""
    spec = evaluator.at_target(design, seed).spec.with_parts(design.structure, design.decoder)
    code, objective = design.code(), spec.objective
    tuning = replace(_job(code, spec.link, seed), ebn0_db=spec.ebn0_db, seconds=clock.remaining * _TUNING_SHARE)
    if spec.structure.is_rate_compatible:  # One decoder serves all lengths.
        seconds = tuning.seconds / len(spec.points)
        jobs = [
            replace(tuning, code=design.code(at.transmitted), ebn0_db=at.ebn0_db, seconds=seconds) for at in spec.points
        ]
        tuned = tuned_for_all(jobs)
    elif objective.has_target_fer:
        tuned = tuned_for_target(tuning, objective.target.value, workers)
    else:
        tuned = tuned_value(tuning, objective.kind)
    spec = spec.with_parts(decoder=spec.decoder.replace(**tuned))

    share = _REQUIRED_SHARE if objective.has_target_fer else _FIXED_SNR_REQUIRED_SHARE
    waterfall = Waterfall(_job(code, spec.link, seed), Timed(workers, clock.remaining * share), precision.required_db)
    if objective.has_target_fer:
        required = _required_with_curve(waterfall, objective.target, spec.ebn0_db, precision, clock, overtime)
        point = required.point or _point_at(waterfall, spec.ebn0_db, precision.point_errors, workers, _LEAST_SECONDS)
        point = replace(_plain(point), warning=required.warning)
        spec = spec.at(point.ebn0_db or 0)
    else:
        required = required_with_overtime(waterfall, objective.target, overtime)
        point = _point_at(waterfall, spec.ebn0_db, precision.point_errors, workers, clock.remaining * _POINT_SHARE)
        waterfall.sampling = Timed(workers, clock.remaining)
        whole_db = math.floor(min(spec.ebn0_db, spec.ebn0_db if required.ebn0_db is None else required.ebn0_db))
        highest_db = max(spec.ebn0_db + precision.beyond_db, required.ebn0_db or 0)
        waterfall.trace(whole_db, 1, highest_db, precision.curve_errors)
    cycles = (measures.girth(code), *measures.short_cycles(code)) if code.decoded_on_its_graph else (None, None, None)
    figures = _plain(point), replace(required, point=None), _curve(waterfall), *cycles
    return Entry(spec, design.matrix, *figures, transmission_order=code.transmission_order)


def _without_retries(entry: Entry, seed: Seed, workers: Workers, seconds: float) -> RequiredSnr:
    """Return what the entry's code requires with one run of as many iterations as all its runs have together."""
    job, target = _job(entry.code, entry.spec.link.without_retries(), seed), entry.required.target
    waterfall = Waterfall(job, Timed(workers, seconds))
    return replace(required_with_overtime(waterfall, target, _OVERTIME * seconds), point=None)


def _measure_reference(
    spec: Spec, reference: Receiver, ours: Entry, seed: Seed, workers: Workers, clock: Clock
) -> ReferenceFigures:
    """Measure the reference code, with its own best scale or offset and its best interleaver if those are open."""
    clock = Clock(max(clock.remaining, _LEAST_SECONDS))
    code, job = reference.code, _job(*reference, seed)
    target, overtime = spec.objective.target, _OVERTIME * clock.remaining
    guess_db, tuned = ours.spec.ebn0_db + _USUAL_GAIN_DB, {}
    if job.link.open_parameter or len(interleaver_choices(job)) > 1:
        rough = replace(with_some_interleaver(job), seed=(*seed, 0))
        untuned = Waterfall(rough, Timed(workers, clock.remaining * _TUNING_SHARE))
        untuned.start_near(target, guess_db)
        guess_db = untuned.rough_snr(target)
        tuning = replace(job, ebn0_db=guess_db, seconds=clock.remaining * _TUNING_SHARE)
        tuned = tuned_link(tuning, target.value, workers)
        job = replace(job, link=job.link.replace(**tuned))
    waterfall = Waterfall(job, Timed(workers, clock.remaining * _REQUIRED_SHARE), FINE.required_db)
    required = replace(_required_with_curve(waterfall, target, guess_db, FINE, clock, overtime), point=None)
    edges = code.edges if code.decoded_on_its_graph else None
    cost = CostModel(code).cost(job.link) if edges and spec.budget.is_set else None
    return ReferenceFigures(code.name, edges, job.link.describe(), required, _curve(waterfall), tuned, cost)


def _required_with_curve(
    waterfall: Waterfall, target: Target, guess_db: float, precision: Precision, clock: Clock, overtime: float
) -> RequiredSnr:
    """Return the required Eb/N0 for a target FER, and measure the curve from there to the top of the waterfall."""
    waterfall.start_near(target, guess_db)
    required = required_with_overtime(waterfall, target, overtime)
    waterfall.sampling = Timed(waterfall.sampling.workers, max(clock.remaining, overtime / 10))
    step_db = _CURVE_STEP_DEPTH / waterfall.steepness
    from_db = (guess_db if required.ebn0_db is None else required.ebn0_db) - step_db
    waterfall.trace(from_db, step_db, from_db, precision.curve_errors // 4)
    return required


def _point_at(waterfall: Waterfall, ebn0_db: float, errors: int, workers: Workers, seconds: float) -> Point:
    """Return a point at a given SNR. If it has few errors or none, its interval says so."""
    waterfall.sampling = Timed(workers, seconds, has_one_point=True)
    point = waterfall.measure(ebn0_db, waterfall.expected_fer(ebn0_db), errors, is_precise=True)
    assert point
    return _plain(point)


def _floor_point(
    job: Job, required: RequiredSnr, depth: float, workers: Workers, clock: Clock, points_left: int
) -> list[Point]:
    """Return a point so far past the target in Q⁻¹(FER), or none if the time does not allow it."""
    if required.ebn0_db is None:
        return []
    ebn0_db = round(required.ebn0_db + depth / job.steepness, 2)
    job, seconds = replace(job, ebn0_db=ebn0_db, frame_errors=_FLOOR_ERRORS), clock.remaining / points_left
    if job.link.model.has_gaussian_llrs:
        can_afford = rare_effort(job, clock.remaining, workers) >= ROUGH_EFFORT
        return [rare_point(job, seconds, workers)] if can_afford else []
    expected_fer = float(ndtr(ndtri(required.target.value) - depth))
    point = Timed(workers, seconds, has_one_point=True).point(job, expected_fer, is_precise=True)
    return [point] if point and point.is_sound else []


def _job(code: Code, link: LinkSettings, seed: Seed) -> Job:
    """Return a job whose SNR and number of errors are still to be set."""
    return Job(code, link, code.k, 0.0, seed, 1, MOST_FRAMES, counts_rejections=True)


def _plain(point: Point) -> Point:
    """Return the point without the error events of a rare-event estimate, which a library does not store."""
    return Point(**{each.name: getattr(point, each.name) for each in fields(Point)})


def _curve(waterfall: Waterfall) -> tuple[Point, ...]:
    return tuple(map(_plain, spaced([point for point in waterfall.points if point.is_sound])))

"""The final figures of a link design, from new noise: what each code needs, the rival, and the winner's floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial

from zerocode.codes.analysis import measures
from zerocode.codes.analysis.low_weight import WORK, low_weight_codewords
from zerocode.codes.code import Code
from zerocode.decoding.registry import DECODERS
from zerocode.problem.spec import Spec
from zerocode.search.assessment import Entry
from zerocode.search.clock import Clock
from zerocode.simulation.bounds import depth_a_db, sent_weights
from zerocode.simulation.estimator import Job
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.needed import Waterfall
from zerocode.simulation.points import Point, spaced
from zerocode.simulation.rare.estimate import estimate
from zerocode.simulation.sampling import ROUGH_EFFORT, Timed, rare_effort
from zerocode.simulation.tuning import best_value_for
from zerocode.workers.base import InProcess, Workers

_FINE_DB, _COARSE_DB = 0.012, 0.05  # the half widths aimed at, for the best code and its rival, and for the others
_USUAL_LEAD_DB = 0.4
_FLOOR_DEPTHS = (1.5, 3.0)  # past the target in Q⁻¹(FER): were there no floor, about three and seven powers of ten
_FLOOR_ERRORS, _CULPRITS_NAMED = 100, 3
_MOST_FRAMES = 10**12


@dataclass(frozen=True)
class RivalFigures:
    name: str
    edges: int | None  # None if it is not decoded on its graph
    convention: str
    required_ebn0_db: float | None
    required_interval: tuple[float, float] | None
    curve: tuple[Point, ...]
    tuned: dict[str, float] = field(default_factory=dict)  # its best scale or offset, if that was left open


@dataclass(frozen=True)
class Verdict:
    """Of the best code. `weights` counts its light words by their ones sent; `culprits` are those of `floor[-1]`."""

    rival: RivalFigures | None
    weights: dict[int, int]
    floor: tuple[Point, ...] = ()
    culprits: str = ""


def link_entry(spec: Spec, code: Code, seed: tuple[int, ...], workers: Workers, seconds: float, is_best: bool) -> Entry:
    """`spec` is at a guess of the level that the code needs."""
    waterfall = Waterfall(_job(spec, code, seed), Timed(workers, seconds), _FINE_DB if is_best else _COARSE_DB)
    waterfall.start_near(spec.fer or 0, spec.ebn0_db)
    needed = waterfall.needed(spec.fer or 0)
    cycles = (measures.girth(code), *measures.short_cycles(code)) if code.decoded_on_its_graph else (None, None, None)
    point = _plain(needed.point or waterfall.points[-1])
    point = replace(point, warning=needed.warning)
    return Entry(code, point, needed.ebn0_db, _curve(waterfall.points), *cycles, needed.interval)


def other_entries(items: Sequence[tuple[Spec, Code, tuple[int, ...]]], workers: Workers, clock: Clock) -> list[Entry]:
    seconds = clock.remaining / math.ceil(max(len(items), 1) / workers.count)
    return workers.map(partial(_other_entry, seconds), items)


def _other_entry(seconds: float, item: tuple[Spec, Code, tuple[int, ...]]) -> Entry:
    return link_entry(*item, InProcess(), seconds, is_best=False)


def measured_rival(
    spec: Spec, code: Code, seed: tuple[int, ...], workers: Workers, seconds: float, tuning_seconds: float
) -> RivalFigures:
    """Under the spec's decoder, or its own if that one is for another family. An open scale or offset is its best."""
    job, fer, guess_db = _job(spec, code, seed), spec.fer or 0, spec.ebn0_db + _USUAL_LEAD_DB
    tuned = {}
    if job.link.open_parameter:
        untuned = Waterfall(replace(job, seed=(*seed, 0)), Timed(workers, tuning_seconds))
        untuned.start_near(fer, guess_db)
        guess_db = untuned.roughly_needed(fer)
        tuned = best_value_for(replace(job, ebn0_db=guess_db, seconds=tuning_seconds), fer, workers)
        job = replace(job, link=job.link.replace(**tuned))
    waterfall = Waterfall(job, Timed(workers, seconds), _FINE_DB)
    waterfall.start_near(fer, guess_db)
    needed, edges = waterfall.needed(fer), code.edges if code.decoded_on_its_graph else None
    figures = needed.ebn0_db, needed.interval, _curve(waterfall.points)
    return RivalFigures(code.name, edges, job.link.describe_shared(), *figures, tuned)


def verdict_on(
    spec: Spec, code: Code, rival: RivalFigures | None, seed: tuple[int, ...], workers: Workers, clock: Clock
) -> Verdict:
    """With as many points of the floor as the clock allows. `spec` is at the level that the code needs."""
    words = low_weight_codewords(code, WORK * min(clock.remaining + 0.1, 1), unsent=spec.punctured)
    verdict = Verdict(rival, sent_weights(words, spec.punctured))
    for at, depth in enumerate(_FLOOR_DEPTHS if spec.channel == "awgn" else ()):
        job = replace(_job(spec, code, (*seed, at)), frame_errors=_FLOOR_ERRORS, rare=True)
        job = replace(job, ebn0_db=round(spec.ebn0_db + depth / depth_a_db(spec.sent, spec.channel), 2))
        effort = rare_effort(job, clock.remaining / 2, workers) if clock.limited else ROUGH_EFFORT * (not at)
        if effort < ROUGH_EFFORT:
            break
        point = estimate(job, workers, effort=min(effort, 1))
        verdict = replace(
            verdict, floor=(*verdict.floor, _plain(point)), culprits=point.describe_culprits(_CULPRITS_NAMED)
        )
    return verdict


def load_verdict() -> None:
    """Load or compile its kernels now."""
    code, link = Code([[1, 1, 1, 0], [0, 1, 1, 1]]), LinkSettings()
    measures.girth(code)
    estimate(Job(code, link, code.k, 10.0, (0,), 1, 2000, rare=True), InProcess(), effort=ROUGH_EFFORT / 10)


def _job(spec: Spec, code: Code, seed: tuple[int, ...]) -> Job:
    link = LinkSettings(**spec.keywords(), punctured=code.punctured)
    if type(code) is not DECODERS[spec.decoder].code_class:
        shared = {"list_size": spec.list_size} if spec.sets("list_size") else {}
        link = LinkSettings.for_code(code, channel=spec.channel, modulation=spec.modulation, count=spec.count, **shared)
    return Job(code, link, code.k, spec.ebn0_db, seed, 1, _MOST_FRAMES, counts_rejections=True)


def _plain(point: Point) -> Point:
    return Point(**{each.name: getattr(point, each.name) for each in fields(Point)})


def _curve(points: Sequence[Point]) -> tuple[Point, ...]:
    return tuple(map(_plain, spaced(points)))

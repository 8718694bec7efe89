"""Codes side by side: the Eb/N0 that each requires for some target FERs. Errors count over the message bits."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from zerocode.channels.bounds import transmitted_weights
from zerocode.codes.analysis.distance import Distance, distance
from zerocode.codes.analysis.low_weight import low_weight_codewords
from zerocode.codes.code import Code
from zerocode.codes.files import CodeLike, load_codes
from zerocode.decoding.decoder import false_alarm_rate
from zerocode.decoding.fallback.false_alarms import FalseAlarms
from zerocode.decoding.settings import warn_of_idle_parameters
from zerocode.errors import InputError, warn
from zerocode.keywords import Columns, ReceiverKeywords
from zerocode.simulation.curve import MOST_FRAMES, curve_jobs, jobs_beside
from zerocode.simulation.estimator import Job, load_kernels, mean_work
from zerocode.simulation.levels import Levels, parse_levels
from zerocode.simulation.link import LinkSettings, common_links
from zerocode.simulation.points import OPTIONAL_RATES, Point, false_alarm_fields
from zerocode.simulation.rare.estimate import RarePoint, estimate
from zerocode.simulation.required_snr import RequiredSnr, Target, Waterfall
from zerocode.simulation.sampling import ROUGH_EFFORT, ROUGH_ERRORS, Thorough
from zerocode.simulation.tuning import interleaver_choices, tuned_link, with_some_interleaver
from zerocode.workers.base import Workers, check_workers
from zerocode.workers.pool import local_pool
from zerocode.workers.ray_session import cluster_address, simulation_workers

LEAST_FER, MOST_FER = 1e-15, 0.5
DEFAULT_FER = 1e-4


@dataclass(frozen=True)
class AtTarget:
    """One code's figures at one target FER. `link` has the scale, the offset or the interleaver that is best there."""

    required: RequiredSnr
    link: LinkSettings
    mean_iterations: float | None
    false_alarms: FalseAlarms


@dataclass
class ComparedCode:
    """One code's figures, which fill in as they are measured."""

    job: Job
    is_beside: bool = False  # It is the code before it again, without retries or without the acceptance test.
    results: list[AtTarget] = field(default_factory=list)
    curve: list[Point] = field(default_factory=list)
    latest: Point | None = None  # the point that is being measured
    distance: Distance | None = None
    spectrum: dict[int, int] = field(default_factory=dict)  # the low-weight codewords found, by transmitted weight
    error_events: RarePoint | None = None  # the point that names the dominant error events

    @property
    def edges(self) -> int | None:
        """The ones in H, or None for a code that is not decoded on its Tanner graph."""
        return self.job.code.edges if self.job.code.decoded_on_its_graph else None

    def tuned_value(self, result: AtTarget) -> dict[str, float]:
        """Return the scale or the offset that was found best, by its name. It is empty if none was open."""
        return {name: getattr(result.link, name) for name in self.job.link.usual_values}

    @cached_property
    def chooses_interleaver(self) -> bool:
        """Whether it gets the best of several interleavers."""
        return len(interleaver_choices(self.job)) > 1

    def figures(self, result: AtTarget) -> dict[str, Any]:
        """Return the figures at one target, as the JSON has them."""
        required, fer = result.required, result.required.target.value
        bound_db = self.job.link.model.bound_db(self.job.size, fer)
        bound_db = bound_db and round(bound_db, 3)
        point = required.point.with_optional_rates_at(fer).as_record() if required.point else {}
        return {
            "fer": fer,
            "ebn0_db": required.ebn0_db,
            "interval": required.interval,
            "bound_db": bound_db,
            "gap_db": None if required.ebn0_db is None or bound_db is None else round(required.ebn0_db - bound_db, 3),
            "mean_iterations": result.mean_iterations,
            **self.job.axis.own_figures("required", required.ebn0_db, required.interval),
            **self.job.axis.own_figures("bound", bound_db),
            **self.tuned_value(result),
            **({"interleaver": result.link.interleaver or "own"} if self.job.link.model.layout.order_matters else {}),
            **{name: value for name, value in point.items() if name.startswith(OPTIONAL_RATES)},
            **false_alarm_fields(result.false_alarms),
            "sampling": _sampling_of(required.point),
            "warning": required.warning,
        }

    def as_record(self) -> dict[str, Any]:
        """Return all figures, as the JSON has them.

        The scale, the offset and the interleaver stay open if the targets have different ones.
        """
        links, code = {result.link for result in self.results}, self.job.code
        link = links.pop() if len(links) == 1 else self.job.link
        return {
            "name": code.name,
            "n": self.job.transmitted,
            "k": self.job.k,
            "punctured": len(code.punctured),
            "edges": self.edges,
            "distance": self.distance and self.distance._asdict(),
            "convention": link.describe(len(code.punctured)),
            "needed": [self.figures(result) for result in self.results],
            "points": [point.as_record() for point in self.curve],
        }


def compare(
    codes: CodeLike | Iterable[CodeLike],
    fer: Levels = None,
    *,
    crc: int | str | None = None,
    punctured: Columns | None = None,
    sent: int | None = None,
    shorten: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    **settings: Unpack[ReceiverKeywords],
) -> dict[str, Any]:
    """Return the Eb/N0 that each code requires for each target FER, as `zerocode compare --json` prints it.

    A frame is lost when a message bit is wrong. The targets, the decoder and the channel default to those that the
    codes were designed for. A scale or an offset that is not given is tuned for each code, and a code that was
    not designed for the channel gets the best standard interleaver.
    A repetition code requires what uncoded BPSK does, which is 4.32 dB for 1e-2.

    >>> (code,) = compare([Code([[1, 1]])], 1e-2, workers=1)["codes"]
    >>> round(code["needed"][0]["ebn0_db"], 1)
    4.3
    """
    loaded = load_codes(_as_list(codes), crc=crc, punctured=punctured, sent=sent, shorten=shorten)
    targets, compared = parse_targets(fer, loaded), prepare_comparison(loaded, seed, **settings)
    with comparison_workers(workers) as pool:
        run_comparison(compared, targets, pool)
    for each in compared:
        for result in each.results:
            if result.required.warning:
                warn(f"{each.job.code.name}: {result.required.warning}")
    return comparison_record(compared)


def comparison_record(compared: Sequence[ComparedCode]) -> dict[str, Any]:
    """Return all figures as the JSON has them."""
    beside = [each.as_record() for each in compared if each.is_beside]
    return {"codes": [each.as_record() for each in compared if not each.is_beside]} | (
        {"beside": beside} if beside else {}
    )


def _as_list(codes: Any) -> list[CodeLike]:
    """Return a list of codes. A name and a matrix are iterable too, but each is one code."""
    if isinstance(codes, str) or hasattr(codes, "shape") or not isinstance(codes, Iterable):
        return [codes]
    listed = list(codes)
    is_nested_list = bool(listed) and isinstance(listed[0], list | tuple) and all(map(np.isscalar, listed[0]))
    return [listed] if is_nested_list else listed


def parse_targets(given: Levels, codes: Sequence[Code] = ()) -> list[float]:
    """Return the target FERs that were given, or else those that the codes were designed for."""
    stored = [code.designed_for["fer"] for code in codes if "fer" in code.designed_for]
    targets = list(dict.fromkeys(parse_levels((stored or DEFAULT_FER) if given is None else given)))
    if not targets or not all(LEAST_FER <= target <= MOST_FER for target in targets):
        raise InputError(f"a target FER must be from {LEAST_FER:g} to {MOST_FER}; try --fer 1e-2 1e-4")
    return targets


def prepare_comparison(codes: Sequence[Code], seed: int = 0, **settings: Any) -> list[ComparedCode]:
    """Check every argument, choose the decoders and the channel, and return the codes without figures."""
    if unknown := settings.keys() - ReceiverKeywords.__annotations__.keys():
        raise InputError(
            f"compare takes no {min(unknown)}; give a seed, and the settings of the decoder and the channel"
        )
    if not codes:
        raise InputError("there is no code to compare; give one or more")
    compared = []
    for code, link in zip(codes, common_links(codes, settings), strict=True):
        (job,) = curve_jobs(code, 0, seed=seed, max_frames=MOST_FRAMES, **dict(link))
        job = replace(job, link=link)
        compared += [ComparedCode(job), *(ComparedCode(other, is_beside=True) for other in jobs_beside(job, settings))]
    sizes = dict.fromkeys(f"({each.job.transmitted},{each.job.k})" for each in compared)
    if len(sizes) > 1:
        warn(f"the codes differ in transmitted length or k, {' and '.join(sizes)}; compare their gaps to the bound")
    warn_of_idle_parameters([each.job.link for each in compared], settings)
    return compared


def comparison_workers(count: int | None) -> AbstractContextManager[Workers]:
    """Return a local pool, as a comparison is too short to pay for starting Ray; or else the cluster that is there."""
    check_workers(count)
    return simulation_workers(count) if cluster_address() else local_pool(count, load_kernels)


def run_comparison(
    compared: Sequence[ComparedCode],
    targets: Sequence[float],
    workers: Workers,
    show: Callable[[], None] = lambda: None,
    with_error_events: bool = False,
) -> None:
    """Fill in the figures, and call `show` as they change. Each code's `results` are in the order of `targets`."""
    distances = workers.map(_distance_and_spectrum, [each.job.code for each in compared])
    for each, (found, spectrum) in zip(compared, distances, strict=True):
        each.distance, each.spectrum = found, spectrum
    for each in compared:
        _measure_targets(each, targets, workers, show)
        if with_error_events and each.job.link.model.has_gaussian_llrs:
            each.error_events = _error_events(each, workers)
        each.latest = None
        show()


def _measure_targets(each: ComparedCode, targets: Sequence[float], workers: Workers, show: Callable[[], None]) -> None:
    def note(point: Point) -> None:
        each.latest = point
        show()

    job, sampling = each.job, Thorough(workers, note)
    rough = with_some_interleaver(replace(job, link=job.link.without_acceptance_test()))
    untuned = Waterfall(replace(rough, seed=(*job.seed, 0)), sampling)
    waterfalls: dict[LinkSettings, Waterfall] = {}  # Targets with the same best scale or offset share their points.
    for fer in sorted(targets, reverse=True):
        tuned = job
        if job.link.open_parameter or each.chooses_interleaver:
            near_target = replace(job, ebn0_db=untuned.rough_snr(Target(fer)))
            tuned = replace(job, link=job.link.replace(**tuned_link(near_target, fer, workers)))
        waterfall = waterfalls.setdefault(tuned.link, Waterfall(tuned, sampling))
        required = waterfall.required_snr(Target(fer))
        work = None if required.ebn0_db is None else mean_work(replace(tuned, ebn0_db=required.ebn0_db))
        iterations = work.iterations if work else None
        each.curve = waterfall.points
        each.results.append(AtTarget(required, tuned.link, iterations, false_alarm_rate(job.code, tuned.link)))
        each.results.sort(key=lambda result: targets.index(result.required.target.value))


def _error_events(each: ComparedCode, workers: Workers) -> RarePoint | None:
    """Return a rare-event point at the lowest target: the one that settled it, or else a quick one."""
    lowest = min(each.results, key=lambda result: result.required.target.value)
    if isinstance(lowest.required.point, RarePoint):
        return lowest.required.point
    if lowest.required.ebn0_db is None:
        return None
    job = replace(each.job, link=lowest.link, ebn0_db=lowest.required.ebn0_db, frame_errors=ROUGH_ERRORS, rare=True)
    return estimate(job, workers, effort=2 * ROUGH_EFFORT)


def _distance_and_spectrum(code: Code) -> tuple[Distance, dict[int, int]]:
    codewords = low_weight_codewords(code)
    return distance(code, codewords), transmitted_weights(codewords, code.punctured)


def _sampling_of(point: Point | None) -> str | None:
    if point is None:
        return None
    return "rare events" if isinstance(point, RarePoint) else "importance" if point.importance else "plain"

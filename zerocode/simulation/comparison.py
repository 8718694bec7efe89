"""Codes side by side as links: the Eb/N0 that each needs for some target FERs. Errors count on the message bits."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zerocode.codes.analysis.distance import Distance, distance
from zerocode.codes.analysis.low_weight import low_weight_codewords
from zerocode.codes.code import Code
from zerocode.codes.files import CodeLike, load_codes
from zerocode.decoding.settings import idle_parameters
from zerocode.errors import InputError, warn
from zerocode.simulation.bounds import bound_db, sent_weights
from zerocode.simulation.common_link import common_links
from zerocode.simulation.curve import plan_curve
from zerocode.simulation.estimator import Job, load_kernels
from zerocode.simulation.levels import Levels, parse_levels
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.needed import Needed, Waterfall
from zerocode.simulation.points import OPTIONAL_RATES, Point
from zerocode.simulation.rare.estimate import RarePoint
from zerocode.simulation.sampling import Thorough
from zerocode.simulation.tuning import best_value_for
from zerocode.workers.base import Workers, check_workers
from zerocode.workers.pool import local_pool
from zerocode.workers.ray_session import cluster_address, simulation_workers

LEAST_FER, MOST_FER = 1e-15, 0.5
DEFAULT_FER = 1e-4


@dataclass
class Judged:
    """One code's figures. They fill in as they are measured."""

    job: Job
    needed: list[Needed] = field(default_factory=list)
    curve: list[Point] = field(default_factory=list)
    links: dict[float, LinkSettings] = field(default_factory=dict)  # by target, each with its best scale or offset
    latest: Point | None = None
    distance: Distance | None = None
    weights: dict[int, int] = field(default_factory=dict)  # of the light words found
    blamed: RarePoint | None = None  # the point that names the culprits

    @property
    def sent(self) -> int:
        return self.job.code.n - len(set(self.job.link.punctured))

    @property
    def edges(self) -> int | None:
        return self.job.code.edges if self.job.code.decoded_on_its_graph else None

    @property
    def link(self) -> LinkSettings:
        """Its scale or offset stays open if the targets have different ones."""
        chosen = set(self.links.values())
        return chosen.pop() if len(chosen) == 1 else self.job.link

    def tuned_value(self, fer: float) -> dict[str, float]:
        """Return the scale or the offset that was found best for a target, by its name; nothing if none was open."""
        name = self.job.link.open_parameter
        return {name: getattr(self.links[fer], name)} if name else {}

    def bound_db(self, fer: float) -> float | None:
        bound = bound_db(self.sent, self.job.k, fer) if self.job.link.channel == "awgn" else None
        return bound and round(bound, 3)

    def as_record(self) -> dict[str, Any]:
        needed = []
        for each in self.needed:
            bound = self.bound_db(each.fer)
            gap = None if each.ebn0_db is None or bound is None else round(each.ebn0_db - bound, 3)
            figures = {"fer": each.fer, "ebn0_db": each.ebn0_db, "interval": each.interval, "bound_db": bound}
            needed.append(
                figures
                | {
                    "gap_db": gap,
                    "mean_iterations": each.mean_iterations,
                    **self.tuned_value(each.fer),
                    **_optional_rates(each.point and each.point.with_optional_rates_at(each.fer)),
                    "sampling": _sampling(each.point),
                    "warning": each.warning,
                }
            )
        return {
            "name": self.job.code.name,
            "n": self.sent,
            "k": self.job.k,
            "punctured": self.job.code.n - self.sent,
            "edges": self.edges,
            "distance": self.distance and self.distance._asdict(),
            "convention": self.link.describe(),
            "needed": needed,
            "points": [point.as_record() for point in self.curve],
        }


def compare(
    codes: CodeLike | Iterable[CodeLike], fer: Levels = None, *, workers: int | None = None, **settings: Any
) -> dict[str, Any]:
    """The Eb/N0 that each code needs for each target FER, as `zerocode compare --json` prints it.

    A frame is lost when a message bit is wrong. Other keywords are `seed`, `crc`, the decoder's and the channel's.
    They and `fer` default to what the codes were designed for. An open scale or offset is tuned for each code.
    A repetition code needs what uncoded BPSK does: 4.32 dB for 1e-2.

    >>> (code,) = compare([Code([[1, 1]])], 1e-2, workers=1)["codes"]
    >>> round(code["needed"][0]["ebn0_db"], 1)
    4.3
    """
    loaded = load_codes(_as_list(codes), crc=settings.pop("crc", None), punctured=settings.pop("punctured", None))
    targets, judged = parse_targets(fer, loaded), plan_comparison(loaded, **settings)
    for doubt in idle_parameters([each.job.link for each in judged], settings):
        warn(doubt)
    with comparison_workers(workers) as pool:
        judge(judged, targets, pool)
    for each in judged:
        for needed in filter(lambda needed: needed.warning, each.needed):
            warn(f"{each.job.code.name}: {needed.warning}")
    return {"codes": [each.as_record() for each in judged]}


def _as_list(codes: Any) -> list[CodeLike]:
    """A name and a matrix are iterable too, and each is one code."""
    if isinstance(codes, str) or hasattr(codes, "shape") or not isinstance(codes, Iterable):
        return [codes]
    listed = list(codes)
    is_nested_list = bool(listed) and isinstance(listed[0], list | tuple) and all(map(np.isscalar, listed[0]))
    return [listed] if is_nested_list else listed


def parse_targets(given: Levels, codes: Sequence[Code] = ()) -> list[float]:
    """Without any given, the targets are those that the codes were designed for."""
    stored = [code.designed_for["fer"] for code in codes if "fer" in code.designed_for]
    targets = list(dict.fromkeys(parse_levels((stored or DEFAULT_FER) if given is None else given)))
    if not targets or not all(LEAST_FER <= target <= MOST_FER for target in targets):
        raise InputError(f"a target FER must be from {LEAST_FER:g} to {MOST_FER}; try --fer 1e-2 1e-4")
    return targets


def plan_comparison(codes: Sequence[Code], seed: int = 0, **link_fields: Any) -> list[Judged]:
    """Check every argument, and choose the decoders and the channel."""
    for name in link_fields.keys() - (LinkSettings.model_fields.keys() - {"count", "punctured"}):
        raise InputError(f"compare takes no {name}; give a seed, and the settings of the decoder and the channel")
    if not codes:
        raise InputError("there is no code to compare; give one or more")
    judged = []
    for code, link in zip(codes, common_links(codes, link_fields), strict=True):
        (job,) = plan_curve(code, 0, seed=seed, max_frames=10**14, **dict(link))
        judged.append(Judged(replace(job, link=link)))
    sizes = dict.fromkeys(f"({each.sent},{each.job.k})" for each in judged)
    if len(sizes) > 1:
        warn(f"the codes differ in sent length or k, {' and '.join(sizes)}; compare their gaps to the bound")
    return judged


def comparison_workers(count: int | None) -> AbstractContextManager[Workers]:
    """A comparison is too short to pay for starting Ray, but it uses a cluster that is there."""
    check_workers(count)
    return simulation_workers(count) if cluster_address() else local_pool(count, load_kernels)


def judge(
    judged: Sequence[Judged],
    targets: Sequence[float],
    workers: Workers,
    show: Callable[[], None] = lambda: None,
    culprits: bool = False,
) -> None:
    """Fill in the figures, calling `show` as they change. Each code's `needed` ends in the order of `targets`."""
    for each, (found, weights) in zip(judged, workers.map(_light_figures, [each.job for each in judged]), strict=True):
        each.distance, each.weights = found, weights
    for each in judged:

        def note(point: Point, each: Judged = each) -> None:
            each.latest = point
            show()

        sampling = Thorough(workers, note)
        untuned = Waterfall(replace(each.job, seed=(*each.job.seed, 0)), sampling)
        waterfalls: dict[LinkSettings, Waterfall] = {}
        for target in sorted(targets, reverse=True):
            link = each.job.link
            if link.open_parameter:
                near_target = replace(each.job, ebn0_db=untuned.roughly_needed(target))
                link = link.replace(**best_value_for(near_target, target, workers))
            waterfall = waterfalls.setdefault(link, Waterfall(replace(each.job, link=link), sampling))
            needed = waterfall.needed(target)
            each.links[target], each.curve = link, waterfall.points
            at = sum(targets.index(other.fer) < targets.index(target) for other in each.needed)
            each.needed.insert(at, needed)
        if culprits and needed.ebn0_db is not None and each.job.link.channel == "awgn":
            each.blamed = (
                needed.point if isinstance(needed.point, RarePoint) else waterfall.with_culprits(needed.ebn0_db)
            )
        each.latest = None
        show()


def _light_figures(job: Job) -> tuple[Distance, dict[int, int]]:
    words = low_weight_codewords(job.code)
    return distance(job.code, words), sent_weights(words, job.link.punctured)


def _optional_rates(point: Point | None) -> dict[str, Any]:
    return {
        name: value for name, value in (point.as_record() if point else {}).items() if name.startswith(OPTIONAL_RATES)
    }


def _sampling(point: Point | None) -> str | None:
    if point is None:
        return None
    return "rare events" if isinstance(point, RarePoint) else "importance" if point.importance else "plain"

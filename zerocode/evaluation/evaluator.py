"""The one evaluator with which every method and every stage of the search scores its designs.

It owns three decisions: the loss (loss.py), the SNR at which errors are sampled, and the effort spent on a score.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from zerocode.channels.base import USUAL_GAP_DB
from zerocode.evaluation.loss import Loss, balanced_mean
from zerocode.evaluation.processor import link_within_budget
from zerocode.problem.design import Design
from zerocode.problem.families.registry import family_of
from zerocode.problem.objective import OperatingPoint
from zerocode.problem.spec import Spec
from zerocode.simulation import estimator
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.statistics import interval
from zerocode.simulation.tuning import tuned_for_all
from zerocode.workers.base import Pending, Workers
from zerocode.workers.clock import EDGE_UPDATES_PER_SECOND, count_work

Seed = tuple[int, ...]


class Noise(IntEnum):
    """The uses of noise.

    A seed is (run's seed, update, use, ...), so no figure comes from noise that chose its code.
    """

    TRAINING = 1
    RESCORING = 2
    ROLLOUT = 3
    SELECTION = 4
    ENTRIES = 5
    LOCAL_SEARCH = 6
    STAGES = 7
    STRUCTURE = 8
    RANKING = 9
    TRADE_OFF = 10
    DESIGN_SNR = 11
    FINAL_REPORT = 12
    DECODERS = 13


@dataclass(frozen=True)
class Effort:
    """How precisely a design is scored.

    A score ends at `errors` lost frames, or at `frames_per_error` times as many frames. The sampling SNR is set so
    that an error takes at most `rarity` frames, or `extrapolated_rarity` where the loss is extrapolated.
    """

    errors: int
    frames_per_error: int
    rarity: int
    extrapolated_rarity: int
    importance: bool = True
    most_frames: int = 10**12

    @property
    def max_frames(self) -> int:
        """The frames after which a score ends, however few errors it has."""
        return min(self.errors * self.frames_per_error, self.most_frames)


# For many quick scores. LDPC codes rank differently at a lower SNR, often in reverse, so a rough score near the design
# SNR teaches more than a precise one below it. Extrapolation corrects most of that, so its errors can be common.
ROUGH = Effort(errors=500, frames_per_error=24, rarity=400, extrapolated_rarity=30)
# For scores that differ by little, as the steps of one episode or two polar codes do. Each gets all its errors.
PRECISE = Effort(errors=500, frames_per_error=400, rarity=100, extrapolated_rarity=100)
# For successive halving and the paired test, in which a difference of a few percent decides. They raise the errors.
SELECTION = Effort(errors=1500, frames_per_error=200, rarity=100, extrapolated_rarity=60)
LOCAL_SEARCH = Effort(errors=1500, frames_per_error=1000, rarity=50, extrapolated_rarity=50)
# Plain Monte Carlo at the design SNR: for the Gymnasium environment, and for the paper's own rewards.
ENVIRONMENT = Effort(100, 10**6, rarity=10**6, extrapolated_rarity=10**6, importance=False, most_frames=10**6)
PAPER = replace(ENVIRONMENT, frames_per_error=2 * 10**7, most_frames=2 * 10**7)
# For finding the design SNR. A rate that is good to ±12% puts it within a few hundredths of a dB.
_DESIGN_SNR = Effort(errors=300, frames_per_error=100, rarity=400, extrapolated_rarity=30)

_FEWEST_ERRORS = 5  # A score that time cut off with fewer says nothing, and is given the upper end of its interval.
_BACKOFF_STEP_DB = 0.25  # At 128 bits, such a step makes errors two to three times as common.
_LEAST_BACKOFF_DEPTH = 0.11  # in Q⁻¹(FER); it lengthens the step where fading makes the waterfall shallow
_LOWEST_SAMPLING_DB = -20.0  # A user's channel may ignore the SNR, and then no backoff makes errors common.
_SHORT_CODE = 128  # A longer code has a steeper waterfall, and so gets smaller steps.
_PROBE_ERRORS, _CALIBRATION_ERRORS = 5, 50  # A few errors rule out most SNRs, and more then confirm one.
_RANKING_ERRORS = 4000  # With their importance weights, they give an error rate to about ±4%.
_MOST_RANKING_RARITY = 10_000  # Finding the SNR of rarer errors would take long, and gain a ranking little.
_TUNING_SECONDS = 0.05  # They find a scale or an offset to within one step, where the error rates differ little.
# The walk of the design SNR to the target: its most steps, its longest step, and the step at which it has arrived.
_MOST_STEPS, _LONGEST_STEP_DB, _ARRIVED_DB = 12, 3.0, 0.08
_HIGHEST_DESIGN_DB = 60.0  # A code that never reaches the target leaves the design SNR here.
# Building a code, its decoder and its weight spectrum takes about as long as so many edge updates, and more per edge.
_SET_UP_WORK, _SET_UP_WORK_PER_EDGE = 4e5, 1500


class Score(NamedTuple):
    """A design's estimated error rate, its penalty for a distance below `min_distance`, and what the estimate took."""

    error_rate: float
    penalty: float
    frames: int
    frame_errors: int

    @property
    def reward(self) -> float:
        """The figure that every method maximises: -ln(error rate × penalty)."""
        return -math.log(self.error_rate * self.penalty)

    @property
    def rarity(self) -> float:
        """The frames that an error took."""
        return self.frames / max(self.frame_errors, 1)


@dataclass(frozen=True)
class Evaluator:
    """It scores designs for the objective of `spec`, by simulation `backoff_db` below the design SNR.

    A design that leaves the scale or offset of min-sum open is decoded with `open_value`, or else with the usual one.
    The evaluator never changes: the methods that adjust it return a new one. It is pickled and sent to Ray workers.
    """

    spec: Spec
    effort: Effort
    backoff_db: float = 0.0
    open_value: float | None = None

    # The loss

    @property
    def extrapolates(self) -> bool:
        """Whether errors at the sampling SNR are extrapolated to the design SNR. Otherwise they count as they are."""
        spec = self.spec
        has_tanner_graph = spec.decoder.decoder_type.code_class.decoded_on_its_graph
        return spec.objective.kind == "fer" and spec.channel.model.has_extrapolation and has_tanner_graph

    def score(self, design: Design, seed: Seed, seconds: float = math.inf) -> Score:
        """Return a design's score. Over several operating points, its error rate is their `balanced_mean`."""
        points = self.spec.points
        scores = [self._score_at(point, design, seed, seconds / len(points)) for point in points]
        error_rates, penalties, frames, frame_errors = zip(*scores, strict=True)
        error_rate = balanced_mean(error_rates, [point.weight for point in points])
        return Score(error_rate, max(penalties), sum(frames), sum(frame_errors))

    def score_all(
        self,
        designs: Sequence[Design],
        seed: Seed,
        workers: Workers,
        seconds: float = math.inf,
        common_noise: bool = False,
    ) -> list[Score]:
        """Return the scores of many designs within `seconds`, each on noise of its own or all on the same."""
        items = [(design, seed if common_noise else (*seed, at)) for at, design in enumerate(designs)]
        return workers.map(partial(self._score_item, workers.seconds_per_item(seconds, len(designs))), items)

    def begin_scoring(
        self, designs: Sequence[Design], seeds: Sequence[Seed], workers: Workers, seconds: float
    ) -> Pending[Score]:
        """Start to score designs within `seconds`, each on the noise of its seed, and return at once."""
        items = list(zip(designs, seeds, strict=True))
        return workers.begin(partial(self._score_item, workers.seconds_per_item(seconds, len(items))), items)

    def job(self, design: Design, point: OperatingPoint, seed: Seed, seconds: float = math.inf) -> Job:
        """Return the simulation that samples a design's errors at an operating point."""
        count_work(_SET_UP_WORK + _SET_UP_WORK_PER_EDGE * design.matrix.edges)
        link, effort = link_within_budget(self.spec, design).without_acceptance_test(), self.effort
        if link.open_parameter:  # Where both a scale and an offset are open, the scale follows the best design.
            link = link.model_copy(update=link.usual_values | {link.open_parameter: self.open_value})
        return Job(
            design.code(point.transmitted),
            link,
            design.structure.k,
            point.ebn0_db - self.backoff_db,
            seed,
            effort.errors,
            int(min(effort.max_frames, family_of(design.structure).most_frames(design.matrix))),
            seconds,
            importance=effort.importance and link.model.has_importance_sampling,
        )

    def loss(self, job: Job, point: OperatingPoint, sampled_fer: float) -> Loss:
        """Return the loss for the errors of a job, which has about the given FER."""
        return Loss(job, self.spec.objective.kind, point.ebn0_db if self.extrapolates else job.ebn0_db, sampled_fer)

    def _score_item(self, seconds: float, item: tuple[Design, Seed]) -> Score:
        return self.score(*item, seconds)

    def _score_at(self, point: OperatingPoint, design: Design, seed: Seed, seconds: float) -> Score:
        job = self.job(design, point, seed, seconds)
        tally, weights, patterns = estimator.run_keeping_errors(job)
        is_cut_short = tally.frame_errors < min(_FEWEST_ERRORS, job.frame_errors) and tally.frames < job.max_frames
        if is_cut_short:  # A few lucky frames must not look like a good code.
            sampled_fer = interval(tally.per_frame, tally.frames)[1]
        else:  # Without any error, half an error keeps the logarithm finite.
            sampled_fer = (tally.per_frame.total or 0.5) / tally.frames
        loss = self.loss(job, point, sampled_fer)
        if is_cut_short:
            loss_per_error = loss.waterfall_discount
        elif weights.sum():
            loss_per_error = float(np.average(loss.of_errors(job.code, patterns), weights=weights))
        else:
            loss_per_error = loss.waterfall_discount / (job.counted_bits if loss.kind == "ber" else 1)
        floor = loss.floor(design.structure, job.code)
        error_rate = max(sampled_fer * loss_per_error + floor.rate, math.ulp(0))
        return Score(error_rate, floor.penalty, tally.frames, tally.frame_errors)

    # The scale or offset. Codes rank differently at another value, so it follows the best design as the SNRs do.

    def tuned_to(self, design: Design, seed: Seed) -> "Evaluator":
        """Return the evaluator with the design's best scale or offset at the sampling SNR, if that is open."""
        if not (name := design.decoder.open_parameter):
            return self
        untuned = replace(self, open_value=None)
        jobs = [untuned.job(design, point, seed, _TUNING_SECONDS) for point in self.spec.points]
        return replace(self, open_value=tuned_for_all(jobs, self.spec.objective.kind)[name])

    # The effort

    def using(self, effort: Effort) -> "Evaluator":
        """Return the evaluator with another effort, at the same SNRs."""
        return replace(self, effort=effort)

    def counting(self, errors: float, importance: bool | None = None) -> "Evaluator":
        """Return the evaluator with another number of errors per score, and perhaps without importance sampling."""
        importance = self.effort.importance if importance is None else importance
        return self.using(replace(self.effort, errors=max(round(errors), 1), importance=importance))

    # The sampling SNR

    @property
    def sampling_db(self) -> float:
        """The Eb/N0 at which errors are sampled."""
        return self.spec.ebn0_db - self.backoff_db

    @property
    def reward_db(self) -> float:
        """The Eb/N0 of which a score's error rate speaks."""
        return self.spec.ebn0_db if self.extrapolates else self.sampling_db

    @property
    def rarity(self) -> int:
        """The most frames that an error should take. Even at twice as many, a score's frames hold some errors."""
        wanted = self.effort.extrapolated_rarity if self.extrapolates else self.effort.rarity
        return max(min(wanted, self.effort.max_frames // 4), 2)

    def with_backoff(self, backoff_db: float) -> "Evaluator":
        """Return the evaluator that samples so far below the design SNR. It never samples above it."""
        return replace(self, backoff_db=max(backoff_db, 0.0))

    def backed_off(self, steps: float = 1) -> "Evaluator":
        """Return the evaluator with its sampling SNR some steps lower."""
        steepness = math.sqrt(max(self.spec.structure.transmitted / _SHORT_CODE, 1)) if self.extrapolates else 1
        step_db = max(_BACKOFF_STEP_DB / steepness, _LEAST_BACKOFF_DEPTH / self.spec.steepness)
        return self.with_backoff(self.backoff_db + steps * step_db)

    def calibrated(self, typical: Sequence[Design], seed: Seed) -> "Evaluator":
        """Return the evaluator at the highest sampling SNR at which errors of the median design are common enough."""
        return self.with_backoff(median(self._backoff_for(design, seed) for design in typical))

    def affordable_backoff(self, typical: Design, seed: Seed, seconds: float) -> float:
        """Return the least backoff at which a score of `seconds` counts enough errors to rank designs."""
        frames = seconds * EDGE_UPDATES_PER_SECOND / frame_cost(self.job(typical, self.spec.points[0], seed))
        rarity = int(np.clip(frames / _RANKING_ERRORS, self.rarity, _MOST_RANKING_RARITY))
        return self.using(Effort(_RANKING_ERRORS, rarity, rarity, rarity))._backoff_for(typical, seed)

    def adapted(self, score: Score, slack: float = 1.0) -> "Evaluator":
        """Return the evaluator up to half a step nearer to the SNR at which the score has `slack` times `rarity`."""
        return self.backed_off(float(np.clip(math.log2(score.rarity / (slack * self.rarity)), -1, 1)) / 2)

    def _backoff_for(self, design: Design, seed: Seed) -> float:
        evaluator, point = self.with_backoff(0), self.spec.points[0]
        job = evaluator.using(SELECTION).job(design, point, seed)
        for errors in (_PROBE_ERRORS, _CALIBRATION_ERRORS):
            job = replace(job, frame_errors=errors, max_frames=errors * self.rarity)
            while (seen := estimator.run(replace(job, ebn0_db=evaluator.sampling_db)).frame_errors) < errors:
                if evaluator.sampling_db < _LOWEST_SAMPLING_DB:
                    return 0.0
                evaluator = evaluator.backed_off(1 if seen else 2)
        return evaluator.backoff_db

    # The design SNR. It moves only for a target FER, and then follows what the best design so far requires.

    def at(self, design_db: float) -> "Evaluator":
        """Return the evaluator for another design SNR. The sampling SNR stays, unless it would lie above that."""
        spec = self.spec.at(design_db)
        return replace(self, spec=spec).with_backoff(spec.ebn0_db - self.sampling_db)

    def at_first_guess(self) -> "Evaluator":
        """Return the evaluator at the design SNR that a good code of this size would require."""
        spec = self.spec
        if not spec.objective.has_target_fer:
            return self
        bound_db = spec.channel.model.first_guess_db(spec.structure.size, spec.objective.target.value)
        return self.at((spec.ebn0_db if bound_db is None else bound_db) + USUAL_GAP_DB).with_backoff(0)

    def following(self, score: Score, share: float = 1.0) -> "Evaluator":
        """Return the evaluator after a share of one step toward the design SNR at which this score meets the target."""
        spec = self.spec
        if not spec.objective.has_target_fer:
            return self
        depth_lacking = ndtri(min(score.error_rate, 0.99)) - ndtri(spec.objective.target.value)
        arrival_db = self.reward_db + depth_lacking / spec.steepness
        step_db = float(np.clip(arrival_db - spec.ebn0_db, -_LONGEST_STEP_DB, _LONGEST_STEP_DB))
        return self.at(float(np.clip(spec.ebn0_db + share * step_db, _LOWEST_SAMPLING_DB, _HIGHEST_DESIGN_DB)))

    def at_target(self, design: Design, seed: Seed) -> "Evaluator":
        """Return the evaluator at the design SNR at which this design meets the target FER."""
        if not self.spec.objective.has_target_fer:
            return self
        walker, seed = self.using(_DESIGN_SNR), (*seed, Noise.DESIGN_SNR)
        for _ in range(_MOST_STEPS):
            before_db, walker = walker.spec.ebn0_db, walker.calibrated([design], seed)
            walker = walker.following(walker.score(design, seed))
            if abs(walker.spec.ebn0_db - before_db) < _ARRIVED_DB:
                break
        return self.at(walker.spec.ebn0_db)

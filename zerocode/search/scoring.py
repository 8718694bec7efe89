"""Which noise compares codes: its seeds, and a level at which errors are cheap to count."""

import math
from enum import IntEnum

from zerocode.problem.draft import Draft
from zerocode.problem.floor import forecasts
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.simulation import estimator
from zerocode.simulation.sampling import LEAST_IMPORTANCE_FER

AFFORDABLE_FRAMES_PER_ERROR = 100
BACKOFF_STEP_DB = 0.25
# LDPC codes rank differently in stronger noise, often in reverse, so a rough reward at the design point beats a precise
# one below it. It gets so many frames for each error asked for, and moves down once an error takes so many frames.
ROUGH_FRAMES_PER_ERROR, RAREST_ERRORS = 24, 400
# A forecast corrects most of that, so its errors can be this common.
_FORECASTS_RAREST_ERRORS = 30
_SHORT_CODE = 128  # a longer one has a steeper curve, and so smaller steps


class Noise(IntEnum):
    """A seed is (run's seed, update, use, ...), so no figure comes from noise that chose its code."""

    TRAINING = 1
    RESCORING = 2
    ROLLOUT = 3
    RACE = 4
    REPORT = 5
    POLISH = 6
    STAGES = 7
    LIFTS = 8
    RANKING = 9
    DESCENT = 10
    AIM = 11
    VERDICT = 12


def is_too_rare_to_sample(spec: Spec) -> bool:
    """Whether its target needs rare-event sampling."""
    return spec.fer is not None and spec.fer < LEAST_IMPORTANCE_FER


def rough_effort(frame_errors: int, importance: bool = True) -> Effort:
    return Effort(frame_errors, ROUGH_FRAMES_PER_ERROR * frame_errors, importance=importance)


def rarest_errors(spec: Spec, effort: Effort, usual: int = RAREST_ERRORS) -> int:
    """In frames for each, for rough rewards. Even at half that rate, the effort's frames hold some."""
    return max(min(_FORECASTS_RAREST_ERRORS if forecasts(spec) else usual, effort.max_frames // 4), 2)


def backoff_step(spec: Spec) -> float:
    return BACKOFF_STEP_DB * (min(math.sqrt(_SHORT_CODE / spec.sent), 1) if forecasts(spec) else 1)


def affordable_backoff(
    spec: Spec, draft: Draft, seed: tuple[int, ...], frames_per_error: int = AFFORDABLE_FRAMES_PER_ERROR
) -> float:
    """How far below the design point errors are common enough to compare matrices like this one."""
    effort, code, backoff_db = Effort(50, 50 * frames_per_error, importance=True), draft.code(), 0.0
    while estimator.run(effort.job(spec, code, seed, spec.ebn0_db - backoff_db)).frame_errors < effort.frame_errors:
        backoff_db += backoff_step(spec)
    return backoff_db


def toward_rarity(spec: Spec, sampled_db: float, too_rare: float) -> float:
    """A small step of the sampled level, where an error took `too_rare` times the frames wanted."""
    return min(sampled_db - backoff_step(spec) * max(min(math.log2(too_rare), 1), -1) / 2, spec.ebn0_db)

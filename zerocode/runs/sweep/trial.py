"""A design run as a Tune trainable, and the reward by which a scheduler compares such trials."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from ray import tune

from zerocode.evaluation.evaluator import PRECISE, Evaluator, Noise
from zerocode.methods.registry import describe_learner
from zerocode.problem.spec import Spec
from zerocode.runs.record import RunRecord, locked
from zerocode.runs.run import Run, run_tracker
from zerocode.search.base import Search
from zerocode.search.budget import AS_TRIAL, Stage
from zerocode.search.sampling import rules_of_thumb
from zerocode.workers.clock import interrupt

_STEP_SECONDS = 2.0  # Tune can stop a trial only between its steps.
_SMOOTHED_STEPS = 3  # The reported reward is the mean of so many steps, since one alone is noisy.
_TYPICAL_DRAFTS = 5  # Their median sets the SNR of a sweep's rewards.
_RANKED_DRAFTS = 16  # An update has as many episodes, and scores twelve times as many matrices.


def common_snr(spec: Spec) -> float:
    """Return the Eb/N0 in dB nearest the design SNR at which the errors of a sensible code are cheap to count."""
    draw, generator = rules_of_thumb(spec), np.random.default_rng(0)
    typical = [spec.design(draw(generator)) for _ in range(_TYPICAL_DRAFTS)]
    return Evaluator(spec, PRECISE).at_first_guess().calibrated(typical, (0, Noise.RANKING)).sampling_db


def reward_at(search: Search, ebn0_db: float) -> float:
    """Return the mean reward of the last update's best drafts at an Eb/N0, on noise that did not choose them.

    A trial's own rewards would not do. A good trial lowers its sampling SNR, and with a target FER its design SNR too,
    so that its rewards fall or stay level as its codes get better.
    """
    designs = list(map(search.spec.design, search.latest[:_RANKED_DRAFTS]))
    seed = search.config.seed, len(search.history), Noise.RANKING
    evaluator = Evaluator(search.spec.at(ebn0_db), PRECISE, open_value=search.evaluator.open_value)
    scores = evaluator.score_all(designs, seed, search.workers)
    return fmean(score.reward for score in scores)


class Trial(tune.Trainable):
    """One run of a sweep. `config` holds its "folder", whose run.json says what to do, and what all trials share.

    The folder is the checkpoint, so Tune keeps none.
    """

    def setup(self, config: dict[str, Any]) -> None:
        self._run: Run | None = None
        self._stages: Iterator[Stage] = iter(())
        self._open = ExitStack()
        self._rewards: deque[float] = deque(maxlen=_SMOOTHED_STEPS)
        if "GPU" not in self.trial_resources.required_resources:
            os.environ["CUDA_VISIBLE_DEVICES"] = ""  # Ray hides no GPU from a process that reserved none.

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        """Reusing the process saves every later trial the import of torch and RLlib."""
        self.cleanup()
        self._rewards.clear()
        return True

    def step(self) -> dict[str, Any]:
        """Train for a few seconds. Once training has ended, go through all the later stages."""
        run, until = self._run or self._start(), time.monotonic() + _STEP_SECONDS
        try:
            for stage in self._stages:
                if stage is Stage.TRAINING and time.monotonic() >= until and run.progress < 1:
                    self._rewards.append(self._reward(run))
                    break
        except Exception as error:
            run.fail(error)
            raise
        is_done = run.record.status != "running"
        # Tune's schedulers count iterations by default, and ASHA ends every trial at the hundredth.
        progress = {"percent": 100 * run.progress, "training_iteration": int(100 * run.progress)}
        return {"reward": fmean(self._rewards or [0.0]), "done": is_done, **progress}

    def cleanup(self) -> None:
        """A trial that the scheduler or Ctrl-C has stopped still leaves its library."""
        with self._open:
            run, self._run = self._run, None
            if run and run.record.status == "running":
                interrupt.set()
                try:
                    deque(self._stages, maxlen=0)
                except Exception as error:  # There is no caller to tell, so the run's record says it.
                    run.fail(error)
                finally:
                    interrupt.clear()

    def _reward(self, run: Run) -> float:
        """Without a scheduler the reward only shows progress, and the training's own will do."""
        ebn0_db = self.config["ranking_ebn0_db"]
        return (
            reward_at(run.search, ebn0_db)
            if run.search and ebn0_db is not None
            else run.history[-1]["mean_best_reward"]
        )

    def _start(self) -> Run:
        started, folder = time.monotonic(), Path(self.config["folder"])
        self._open.enter_context(locked(folder))
        record = RunRecord.load(folder).with_channel_file(self.config["channel_of"](folder))
        tracker = run_tracker(self.config["tracking_uri"], record, self.config["parent"]())
        self._run = Run(folder, record, tracker, self.config["publish"], started, AS_TRIAL)
        self._stages = self._run.stages(self.config["workers"])
        return self._run


class TrialWatcher(tune.Callback):
    """A callback on the driver. It passes on progress, and notes the endings that a trial cannot record itself."""

    def __init__(self, names: dict[Path, str], show: Callable[[str, str, bool], None]) -> None:
        self._names, self._show = names, show
        self.endings: dict[Path, dict[str, Any]] = {}

    def on_trial_result(self, iteration: int, trials: list, trial: Any, result: dict, **info: Any) -> None:
        self._tell(trial, f"{result['percent']:.0f}%, reward {result['reward']:.2f}", ended=False)

    def on_trial_complete(self, iteration: int, trials: list, trial: Any, **info: Any) -> None:
        folder = Path(trial.config["folder"])
        if (run := RunRecord.load(folder)).status == "finished":
            learner = describe_learner(run, run.device)
            self._tell(trial, f"finished; {learner}" if learner else "finished")
        else:
            self.endings[folder] = {"status": "stopped"}
            self._tell(trial, "stopped by the scheduler")

    def on_trial_error(self, iteration: int, trials: list, trial: Any, **info: Any) -> None:
        error = trial.get_error()
        cause = getattr(error, "cause", None) or error
        message = f"{type(cause).__name__}: {str(cause).strip().splitlines()[0]}"
        self.endings[Path(trial.config["folder"])] = {"status": "failed", "error": message}
        self._tell(trial, "failed")

    def _tell(self, trial: Any, news: str, ended: bool = True) -> None:
        self._show(self._names[Path(trial.config["folder"])], news, ended)

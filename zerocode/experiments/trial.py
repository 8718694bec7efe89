"""A design run as a Tune trainable."""

import os
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from typing import Any

from ray import tune

from zerocode.experiments.folder import locked
from zerocode.experiments.ranking import reward_at
from zerocode.experiments.record import RunRecord
from zerocode.experiments.run import Run, run_tracker
from zerocode.search.budget import AS_TRIAL

_STEP_SECONDS = 2.0  # Tune can stop a trial only between steps
_SMOOTHED_STEPS = 3


class Trial(tune.Trainable):
    """`config` holds the "folder", whose run.json is the plan, and what all trials share.

    The folder is the checkpoint, so Tune keeps none.
    """

    def setup(self, config: dict[str, Any]) -> None:
        self._run: Run | None = None
        self._open = ExitStack()
        self._rewards: deque[float] = deque(maxlen=_SMOOTHED_STEPS)
        if "GPU" not in self.trial_resources.required_resources:
            os.environ["CUDA_VISIBLE_DEVICES"] = ""  # Ray hides no GPU from a process that reserved none

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        """Reusing the process saves every later trial the import of torch and RLlib."""
        self.cleanup()
        self._rewards.clear()
        return True

    def step(self) -> dict[str, Any]:
        try:
            run = self._run or self._start()
            updates, until, training = len(run.history), time.monotonic() + _STEP_SECONDS, True
            while training and time.monotonic() < until:
                training = run.train_once()
            if len(run.history) > updates:
                self._rewards.append(self._reward(run))
            if not training:
                run.finish()
        except Exception as error:
            if self._run:
                self._run.fail(error)
            raise
        return {"reward": fmean(self._rewards or [0.0]), "percent": 100 * run.progress, "done": not training}

    def cleanup(self) -> None:
        """A trial that the scheduler or Ctrl-C stopped still leaves its library."""
        with self._open:
            run, self._run = self._run, None
            if run and run.record.status == "running":
                run.interrupt()
                try:
                    run.finish()
                except Exception as error:  # there is no caller to tell; the run's record says it
                    run.fail(error)

    def _reward(self, run: Run) -> float:
        """Without a scheduler it only shows progress, and the training's own will do."""
        level = self.config["ranking_ebn0_db"]
        return run.history[-1]["mean_best_reward"] if level is None else reward_at(run.search, level)

    def _start(self) -> Run:
        started, folder = time.monotonic(), Path(self.config["folder"])
        self._open.enter_context(locked(folder))
        record = RunRecord.load(folder)
        tracker = run_tracker(self.config["tracking_uri"], record, self.config["parent"]())
        self._run = Run(folder, record, tracker, self.config["publish"], started, AS_TRIAL)
        self._open.callback(self._run.close)
        self._run.start(self.config["workers"])
        return self._run


class TrialWatcher(tune.Callback):
    """On the driver: passes on progress, and notes the endings that a trial cannot record itself."""

    def __init__(self, names: dict[Path, str], show: Callable[[str, str, bool], None]) -> None:
        self._names, self._show = names, show
        self.verdicts: dict[Path, dict[str, Any]] = {}

    def on_trial_result(self, iteration: int, trials: list, trial: Any, result: dict, **info: Any) -> None:
        self._tell(trial, f"{result['percent']:.0f}%, reward {result['reward']:.2f}", ended=False)

    def on_trial_complete(self, iteration: int, trials: list, trial: Any, **info: Any) -> None:
        folder = Path(trial.config["folder"])
        if RunRecord.load(folder).status == "finished":
            self._tell(trial, "finished")
        else:
            self.verdicts[folder] = {"status": "stopped"}
            self._tell(trial, "stopped by the scheduler")

    def on_trial_error(self, iteration: int, trials: list, trial: Any, **info: Any) -> None:
        error = trial.get_error()
        cause = getattr(error, "cause", None) or error
        message = f"{type(cause).__name__}: {str(cause).strip().splitlines()[0]}"
        self.verdicts[Path(trial.config["folder"])] = {"status": "failed", "error": message}
        self._tell(trial, "failed")

    def _tell(self, trial: Any, news: str, ended: bool = True) -> None:
        self._show(self._names[Path(trial.config["folder"])], news, ended)

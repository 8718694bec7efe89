"""A design run as a Tune trainable."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ray import tune

from zerocode.experiments.folder import locked
from zerocode.experiments.record import RunRecord
from zerocode.experiments.run import Run, run_tracker
from zerocode.workers.base import Workers

_STEP_SECONDS = 2.0  # Tune can stop a trial only between steps
_SMOOTHED_UPDATES = 5


class Trial(tune.Trainable):
    """`config` holds the "folder", whose run.json is the plan, and what all trials share.

    The folder is the checkpoint, so Tune keeps none.
    """

    def setup(self, config: dict[str, Any]) -> None:
        self._run: Run | None = None
        self._open = ExitStack()

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        """Reusing the process saves every later trial the import of torch and RLlib."""
        self.cleanup()
        return True

    def step(self) -> dict[str, Any]:
        workers = self.config["workers"]
        try:
            run = self._run or self._start(workers)
            until, training = time.monotonic() + _STEP_SECONDS, True
            while training and time.monotonic() < until:
                training = run.train_once()
            if not training:
                run.finish(workers)
        except Exception as error:
            if self._run:
                self._run.fail(error)
            raise
        rewards = [row["mean_best_reward"] for row in run.history[-_SMOOTHED_UPDATES:]]
        reward = sum(rewards) / len(rewards) if rewards else 0.0
        return {"reward": reward, "percent": 100 * run.progress, "done": not training}

    def cleanup(self) -> None:
        """A trial that the scheduler or Ctrl-C stopped still leaves its library."""
        with self._open:
            run, self._run = self._run, None
            if run and run.record.status == "running":
                run.interrupt()
                try:
                    run.finish(self.config["workers"])
                except Exception as error:  # there is no caller to tell; the run's record says it
                    run.fail(error)

    def _start(self, workers: Workers) -> Run:
        started, folder = time.monotonic(), Path(self.config["folder"])
        self._open.enter_context(locked(folder))
        record = RunRecord.load(folder)
        tracker = run_tracker(self.config["tracking_uri"], record, self.config["parent"]())
        self._run = Run(folder, record, tracker, self.config["publish"], started, shares_ray=True)
        self._open.callback(self._run.close)
        self._run.start(workers)
        return self._run


class TrialWatcher(tune.Callback):
    """On the driver: passes on progress, and notes the endings that a trial cannot record itself."""

    def __init__(self, names: dict[Path, str], show: Callable[[str, str], None]) -> None:
        self._names, self._show = names, show
        self.verdicts: dict[Path, dict[str, Any]] = {}

    def on_trial_result(self, iteration: int, trials: list, trial: Any, result: dict, **info: Any) -> None:
        self._tell(trial, f"{result['percent']:.0f}%, reward {result['reward']:.2f}")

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

    def _tell(self, trial: Any, news: str) -> None:
        self._show(self._names[Path(trial.config["folder"])], news)

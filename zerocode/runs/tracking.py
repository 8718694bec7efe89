"""Mirroring runs to MLflow. The run folder is the record; an outage costs a warning and nothing else."""

import logging
import os
import re
import shlex
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from filelock import FileLock

EXPERIMENT = "zerocode"
ID_TAG, PARENT_TAG = "zerocode.id", "mlflow.parentRunId"
_PRIVACY = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
_IMPATIENCE = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}
_QUIET = {"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true", "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false"}
_STATUS = {"finished": "FINISHED", "stopped": "KILLED", "interrupted": "KILLED", "failed": "FAILED"}
_CURVES = ("entropy", "kl", "peak_edges", "mean_best_reward")
_RETRY_SECONDS = 300  # Each try at a store that is down costs the run its timeouts.
_BATCH, _LONGEST_PARAMETER = 1000, 6000  # These are MLflow's own limits.
_SQLITE, _ARTIFACTS = "sqlite:///", "mlflow-artifacts"
_RUNS_TAB = ' (choose "Model training")'  # the UI's default pages show no runs

log = logging.getLogger(__name__)


def tracking_uri(out: Path) -> str:
    """Return MLFLOW_TRACKING_URI, or else mlflow.db beside `out`, so that sibling runs share a store."""
    uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{out.resolve().parent / 'mlflow.db'}"
    # Tune changes directory in each trial, where a relative path would start another database.
    return f"{_SQLITE}{Path(uri.removeprefix(_SQLITE)).absolute()}" if uri.startswith(_SQLITE) else uri


def without_password(text: str) -> str:
    """Return the text without the user names and passwords of its addresses."""
    return re.sub(r"(?<=://)[^/@\s]+@", "", text)


def how_to_view(uri: str) -> str:
    """Return a server's address, or the command that serves a database and on a second line its address."""
    if uri.startswith("http"):
        return f"{without_password(uri)}{_RUNS_TAB}"
    beside_python = Path(sys.executable).with_name("mlflow")
    program = "mlflow" if shutil.which("mlflow") == str(beside_python) else str(beside_python)
    settings = [f"{name}={value}" for name, value in _PRIVACY.items()]
    command = shlex.join(["env", *settings, program, "ui", "--backend-store-uri", without_password(uri)])
    return f"{command}\n{'':11}then open http://127.0.0.1:5000{_RUNS_TAB}"


def open_client(uri: str) -> Any:
    """Return an MLflow client that sends no telemetry and gives up soon."""
    if uri.startswith(_SQLITE):
        _follow_a_move(Path(uri.removeprefix(_SQLITE)))
    return _client_class()(uri)


def _follow_a_move(database: Path) -> None:
    """Point a store at the artifacts beside it, if their folder was moved with it.

    MLflow stores absolute paths, and has no function that changes them.
    """
    artifacts = database.absolute().parent / _ARTIFACTS
    if not (database.is_file() and artifacts.is_dir()):
        return
    with closing(sqlite3.connect(database, timeout=60)) as store, store:
        query = "SELECT DISTINCT artifact_location FROM experiments WHERE artifact_location LIKE ?"
        for old in {row[0] for row in store.execute(query, [f"file:%/{_ARTIFACTS}"])} - {artifacts.as_uri()}:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                change = f"UPDATE {table} SET {column} = replace({column}, ?, ?)"
                store.execute(change, [old, artifacts.as_uri()])


def _client_class() -> Any:
    for name, value in (_PRIVACY | _IMPATIENCE | _QUIET).items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    for noisy in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(noisy).setLevel(logging.ERROR)
    return MlflowClient


class Tracker:
    """One MLflow run, found again by `identity`, so that a resume makes no second one."""

    def __init__(
        self,
        uri: str,
        identity: str,
        name: str,
        parameters: Mapping[str, Any],
        parent: "Tracker | None" = None,
        if_down: str = "Results are safe in the output folder; `--resume` sends them later.",
    ) -> None:
        self.uri, self.seconds, self.failed, self._if_down = uri, 0.0, False, if_down
        self._identity, self._name, self._parameters, self._parent = identity, name, parameters, parent
        self._client: Any = None
        self._run_id: str | None = None
        self._start_time: int | None = None
        self._end_time: int | None = None  # kept when an ended run is sent again
        self._logged_steps, self._retry_at = 0, 0.0
        self._logged_results: Mapping[str, float] = {}
        self._logged_tags: set[str] = set()

    def sync(
        self,
        status: str,
        tags: Mapping[str, Any],
        history: Sequence[Mapping[str, Any]] = (),
        results: Mapping[str, Any] | None = None,
        artifacts: Sequence[Path] = (),
        age: float = 0.0,
    ) -> None:
        """Send whatever the store lacks. While it is down, only a run's final state is tried every time.

        `age` is the seconds that the run has taken so far.
        """
        started, self._start_time = time.monotonic(), int((time.time() - age) * 1000)
        if status == "running" and started < self._retry_at:
            return
        try:
            self._send(status, tags, history, results or {}, artifacts)
            self.failed = False
        except Exception as error:  # whatever the store does, the run must go on
            if not self.failed:
                cause = without_password(str(error)).partition("\n")[0][:120]
                log.warning(f"MLflow at {without_password(self.uri)} failed ({cause}). {self._if_down}")
            self.failed, self._retry_at = True, time.monotonic() + _RETRY_SECONDS
        self.seconds += time.monotonic() - started

    def _send(
        self,
        status: str,
        tags: Mapping[str, Any],
        history: Sequence[Mapping[str, Any]],
        results: Mapping[str, Any],
        artifacts: Sequence[Path],
    ) -> None:
        run_id = self._find_or_create()
        from mlflow.entities import Metric, RunTag

        now = int(time.time() * 1000)
        rows = [row for row in history if row["steps"] > self._logged_steps]
        metrics = [
            Metric(f"train/{name}", row[name], now, row["steps"]) for row in rows for name in _CURVES if name in row
        ]
        news = {name: value for name, value in results.items() if value not in (None, self._logged_results.get(name))}
        last_step = history[-1]["steps"] if history else 0
        metrics += [Metric(name, float(value), now, last_step) for name, value in news.items()]
        for start in range(0, len(metrics), _BATCH):
            self._client.log_batch(run_id, metrics=metrics[start : start + _BATCH])
        self._logged_steps = max(self._logged_steps, last_step)
        labels = {"status": status, **tags}
        self._client.log_batch(run_id, tags=[RunTag(name, str(value)) for name, value in labels.items() if value])
        for name in [name for name, value in labels.items() if not value and name in self._logged_tags]:
            self._client.delete_tag(run_id, name)  # such as the error of a run that has since been resumed
            self._logged_tags.remove(name)
        self._logged_tags |= {name for name, value in labels.items() if value}
        for path in artifacts:
            self._upload(run_id, path)
        if status == "running":
            self._client.update_run(run_id, status="RUNNING")
            self._end_time = None
        else:
            self._client.set_terminated(run_id, _STATUS[status], self._end_time)

    def _upload(self, run_id: str, path: Path) -> None:
        if path.is_dir():  # hundreds of small files would take a request each
            with tempfile.TemporaryDirectory() as scratch:
                self._client.log_artifact(run_id, shutil.make_archive(f"{scratch}/{path.name}", "zip", path))
        elif path.exists():
            self._client.log_artifact(run_id, str(path))

    def _find_or_create(self) -> str:
        if self._run_id is None:
            experiment = self._connect()
            from mlflow.entities import Param

            found = self._client.search_runs([experiment], f"tags.`{ID_TAG}` = '{self._identity}'")
            tags = {ID_TAG: self._identity, "mlflow.source.name": "zerocode"}
            if self._parent and not found:
                tags[PARENT_TAG] = self._parent._find_or_create()
            run = found[0] if found else self._client.create_run(experiment, self._start_time, tags, self._name)
            new = [(name, value) for name, value in self._parameters.items() if name not in run.data.params]
            parameters = [Param(name, str(value)[:_LONGEST_PARAMETER]) for name, value in new]
            self._client.log_batch(run.info.run_id, params=parameters)
            curve = self._client.get_metric_history(run.info.run_id, f"train/{_CURVES[-1]}") if found else []
            self._logged_steps = max((metric.step for metric in curve), default=0)
            self._run_id, self._logged_results = run.info.run_id, run.data.metrics
            self._logged_tags = set(run.data.tags)
            self._end_time = None if run.info.status == "RUNNING" else run.info.end_time
        return self._run_id

    def _connect(self) -> str:
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT
        if not self.uri.startswith(_SQLITE):
            return self._experiment(name, None)
        database = Path(self.uri.removeprefix(_SQLITE))
        _client_class()  # a slow import, kept outside the lock
        # Two runs that start together must not both create the tables.
        with FileLock(database.with_name(f".{database.name}.lock"), timeout=60):
            return self._experiment(name, (database.parent / _ARTIFACTS).as_uri())

    def _experiment(self, name: str, artifact_location: str | None) -> str:
        self._client = open_client(self.uri)
        experiment = self._client.get_experiment_by_name(name)
        if experiment and experiment.lifecycle_stage == "deleted":
            # It holds on to its name, and only an active experiment can be given another.
            self._client.restore_experiment(number := experiment.experiment_id)
            self._client.rename_experiment(number, f"{name} (deleted, {number})")
            self._client.delete_experiment(number)
            experiment = None
        return experiment.experiment_id if experiment else self._client.create_experiment(name, artifact_location)

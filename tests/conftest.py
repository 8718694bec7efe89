import json
import os
import sys
from types import SimpleNamespace

import dialects
import pytest
from filelock import FileLock
from hypothesis import settings
from support import SMALL, run

from zerocode import load_code
from zerocode.cli import app
from zerocode.cli.terminal import run_app
from zerocode.workers.ray_session import ray_session

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "RAY_ADDRESS"):
    os.environ.pop(name, None)  # never touch a developer's own store or cluster

HOSTILE_NAME = "=<script>alert(1)<b>x %{y}"


@pytest.fixture(scope="session")
def designed(tmp_path_factory, worker_id):
    """One real run by the command line: its folder, and what it printed."""
    own = tmp_path_factory.getbasetemp()
    home = (own if worker_id == "master" else own.parent) / "with space"  # the same for all of pytest's processes
    out, printed = home / "runs" / HOSTILE_NAME, home.with_suffix(".json")
    with FileLock(home.with_suffix(".lock")):
        if not printed.exists():
            home.mkdir()
            done = run("design", *SMALL, "--girth", 6, "--steps", 3000, "--seed", 1, "--out", out, cwd=home)
            printed.write_text(json.dumps({"stdout": done.stdout, "stderr": done.stderr}))
    return out, SimpleNamespace(**json.loads(printed.read_text()))


@pytest.fixture(scope="module")
def ray_workers():
    """Whatever the module then runs in this process shares one Ray."""
    with ray_session(2) as workers:
        yield workers


@pytest.fixture
def read(tmp_path):
    """Return a function that reads a code from a file with this content."""

    def call(content, **hints):
        (tmp_path / "file").write_bytes(dialects.as_bytes(content))
        return load_code(tmp_path / "file", **hints)

    return call


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder; returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0, app=app):
        with pytest.raises(SystemExit) as stop:
            run_app(app, list(map(str, arguments)))
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == status, printed
        return printed

    return call


@pytest.fixture
def refusal(cli):
    """Run a command that must be refused in one line, before Ray starts; returns the line."""

    def call(*arguments, **options):
        printed = cli(*arguments, status=2, **options)
        assert not printed.out
        assert printed.err.count("\n") == 1, printed.err
        assert "ray" not in sys.modules or not sys.modules["ray"].is_initialized()
        return printed.err

    return call

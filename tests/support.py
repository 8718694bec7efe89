"""Helpers for driving the product as a user does."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from zerocode.runs.tracking import open_client

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"
needs_reference = pytest.mark.skipif(
    not REFERENCE.is_dir(), reason="the outside reference data is not beside the project"
)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
SMALL = ["--n", 16, "--k", 8]


def command(*arguments, module="zerocode"):
    return [sys.executable, "-m", module, *map(str, arguments)]


def run(*arguments, module="zerocode", status=0, **options):
    done = subprocess.run(command(*arguments, module=module), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@contextmanager
def started(arguments, **options):
    """A process in a group of its own, as a shell starts it. Whatever it leaves is ended afterwards."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(arguments, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            for member in session_of(process):
                with suppress(psutil.Error):
                    member.kill()


def session_of(process):
    """The live processes that descend from one made by `started`, orphans included."""
    members = []
    for other in psutil.process_iter():
        with suppress(psutil.Error, ProcessLookupError):
            if os.getsid(other.pid) == process.pid and other.status() != psutil.STATUS_ZOMBIE:
                members.append(other)
    return members


def has_stopped_working(process):
    """After kill -9, Ray's two idle agents outlive the rest while they try to report the death."""
    with suppress(psutil.Error):
        return all(member.name().startswith(("ray::Dashboard", "ray::RuntimeEnv")) for member in session_of(process))


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def mlflow_runs(uri):
    client = open_client(uri)
    return client, client.search_runs([client.get_experiment_by_name("zerocode").experiment_id])


def copy_of_package(folder):
    """With its compiled kernels. A process started in `folder` runs the copy."""
    return shutil.copytree(ROOT / "zerocode", folder / "zerocode")

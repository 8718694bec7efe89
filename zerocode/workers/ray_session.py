"""Starting Ray: a private instance that stays on loopback, or the cluster named by RAY_ADDRESS."""

import logging
import math
import os
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from zerocode.errors import InputError
from zerocode.workers.base import InProcess, Workers, check_workers, local_cores
from zerocode.workers.ray_tasks import workers_within_ray

_LOCAL_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "none:",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # no address discovery; bind to loopback
}
_OBJECT_STORE_BYTES, _CORES_FOR_THAT = 200 * 2**20, 16  # It holds two batches, which grow with the cores.


def cluster_address() -> str | None:
    """Return the address of the cluster that RAY_ADDRESS names, if it names one."""
    address = os.environ.get("RAY_ADDRESS")
    return address if address and address != "local" else None


@contextmanager
def simulation_workers(count: int | None) -> Iterator[Workers]:
    """Provide workers on `count` cores, or on all. A single one needs no Ray."""
    check_workers(count)
    if count == 1:
        yield InProcess()
    else:
        with ray_session(count) as workers:
            yield workers


@contextmanager
def ray_session(cores: int | None = None) -> Iterator[Workers]:
    """Use the Ray that is running, or start one and take all its processes down afterwards."""
    import ray

    # A task's error is raised where its result is awaited. Ray would also print those of the tasks behind it.
    with _environment({"RAY_IGNORE_UNHANDLED_ERRORS": "1"}), ExitStack() as stack:
        if not ray.is_initialized():
            address = cluster_address()
            on_sigterm = signal.getsignal(signal.SIGTERM)
            stack.enter_context(_cluster(address) if address else _private_ray(cores))
            if threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, on_sigterm)  # Ray puts in its own handler, which exits at once.
        available = int(ray.cluster_resources().get("CPU", 1))
        yield workers_within_ray(min(cores or available, available))


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    import ray

    try:
        ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
    except ConnectionError:
        raise InputError(f"no Ray cluster answers at RAY_ADDRESS={address}; start it or unset that") from None
    try:
        yield
    finally:
        ray.shutdown()


@contextmanager
def _private_ray(cores: int | None) -> Iterator[None]:
    import ray
    from ray._private import ray_constants
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled

    ensure_token_if_auth_enabled()  # in the real home, where the next run looks for it
    cores = min(cores or local_cores(), local_cores())
    others = set(psutil.Process().children(recursive=True))
    clusters_were_enabled = ray_constants.ENABLE_RAY_CLUSTER
    with _environment(_LOCAL_SETTINGS), _home_that_stops_probes() as home:
        ray_constants.ENABLE_RAY_CLUSTER = False  # Ray reads the variable once, at import
        daemons: set[psutil.Process] = set()
        try:
            with _environment({"HOME": home}):
                ray.init(
                    address="local",
                    num_cpus=cores,
                    object_store_memory=_OBJECT_STORE_BYTES * math.ceil(cores / _CORES_FOR_THAT),
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                )
            daemons = set(psutil.Process().children()) - others
            yield
        finally:
            family = []
            for daemon in daemons:
                with suppress(psutil.Error):
                    family += [daemon, *daemon.children(recursive=True)]
            ray.shutdown()
            ray_constants.ENABLE_RAY_CLUSTER = clusters_were_enabled
            for process in family:  # agents and workers can outlive ray.shutdown by seconds
                with suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(family, timeout=1)


@contextmanager
def _home_that_stops_probes() -> Iterator[str]:
    """Provide a view of the user's home for Ray's processes, with one more file.

    Without ~/ray_bootstrap_config.yaml a Ray head probes cloud metadata addresses, whatever its settings.
    """
    with tempfile.TemporaryDirectory(prefix="zerocode-home-") as folder:
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}\n")
        with suppress(OSError):
            for entry in Path.home().iterdir():
                with suppress(FileExistsError):
                    Path(folder, entry.name).symlink_to(entry)
        yield folder


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

"""Runs on the head of two_nodes.sh. The argument is the process whose death takes the worker node down."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import ray

import zerocode

node = psutil.Process(int(sys.argv[1]))


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)


def node_is_running(task):
    with suppress(psutil.Error):  # processes come and go
        return any(each.name().startswith(f"ray::{task}") for each in node.children(recursive=True))


def counts(workers):
    (point,) = zerocode.simulate(zerocode.load_code("ccsds-128"), 5, frame_errors=30_000, workers=workers)
    return point.frames, point.frame_errors, point.bit_errors


ray.init()
wait_for(lambda: ray.cluster_resources().get("CPU") == 4)
# The head's GPU is only a logical one, so the sweep is told that it works. The trials find none, and use the CPU.
with_a_gpu = """
import runpy
from zerocode.workers import gpus
gpus.find_gpus = lambda: gpus.Gpus(("logical",), 24 * 2**30)
runpy.run_module("zerocode.sweep", run_name="__main__")
"""
sweep = subprocess.Popen([sys.executable, "-c", with_a_gpu, "small.py", "--steps", "4000"])
wait_for(lambda: node_is_running("_apply"))
wait_for(lambda: ray.available_resources().get("GPU", 0) == 0)
groups = [group for group in ray.util.placement_group_table().values() if group["state"] == "CREATED"]
head = next(each["NodeID"] for each in ray.nodes() if each["NodeManagerAddress"] == "10.99.0.1")
placed = [(group["bundles"][0]["GPU"], group["bundles_to_node_id"][0] == head) for group in groups]

with ThreadPoolExecutor() as pool:
    disturbed = pool.submit(counts, 4)
    wait_for(lambda: node_is_running("_produce_and_join"))
    mid_run = sweep.poll() is None and not disturbed.done()
    node.kill()
    outcome = {"placed": placed, "mid_run": mid_run, "counts": disturbed.result(), "sweep": sweep.wait()}
outcome |= {"undisturbed": counts(1), "alive": sum(each["Alive"] for each in ray.nodes())}
Path("outcome.json").write_text(json.dumps(outcome))

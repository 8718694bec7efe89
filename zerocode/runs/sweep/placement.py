"""How a sweep's trials share a machine or a cluster.

Trials run on the head: it has the GPU, and its disk and MLflow store get the results without a shared disk.
They reserve no CPU. All cores of all nodes stay open to simulation tasks, so no trial can wait forever on its own.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from zerocode.methods.registry import METHODS
from zerocode.search.config import SearchConfig
from zerocode.workers.base import local_cores
from zerocode.workers.gpus import Gpus, find_gpus

_HEAD = "node:__internal_head__"
_MOST_LARGE_PER_GPU = 4  # More trials with large networks would only wait for each other.
_CONTAINER_MEMORY = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_BYTES_PER_TRIAL = 3 * 2**30  # A process with torch and RLlib takes so much, whatever its network.
# Weights, gradients and Adam's two moments; on the host also the sampler's copy and a checkpoint being written.
_GPU_BYTES_PER_WEIGHT, _HOST_BYTES_PER_WEIGHT = 16, 40
# A scorer's batch has at least three episodes, with seven bytes per action and step, and RLlib holds up to six copies.
# With the process's idle size, that makes 4.2 GB at (256,128), where 4.0 GB were measured.
_BATCH_BYTES_PER_CELL, _IDLE_BYTES = 3 * 7 * 6, 2**30


@dataclass(frozen=True)
class Machine:
    """The cores, GPUs and memory of a machine or a cluster."""

    head_cores: int
    cores: int
    head_memory: int
    gpus: Gpus = field(default_factory=Gpus)  # the head's
    nodes: int = 1

    @classmethod
    def local(cls, workers: int | None = None) -> "Machine":
        """Return this machine, with at most so many of its cores."""
        cores = min(workers or local_cores(), local_cores())
        return cls(cores, cores, _memory(), find_gpus())

    @classmethod
    def of_running_ray(cls, workers: int | None = None) -> "Machine":
        """Return the cluster that this process has joined, with at most so many of its cores."""
        import ray

        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
        head = next(node for node in nodes if _HEAD in node)
        cores = int(min(sum(node.get("CPU", 0) for node in nodes), workers or math.inf))
        gpus = find_gpus()._replace(names=find_gpus().names[: int(head.get("GPU", 0))])  # Ray may offer fewer.
        return cls(min(int(head.get("CPU", 1)), cores), cores, _memory(), gpus, len(nodes))

    @property
    def head_gpus(self) -> int:
        """The number of the head's working GPUs."""
        return len(self.gpus.names)

    def describe(self) -> str:
        """Return the machine in words."""
        models = f" ({', '.join(dict.fromkeys(self.gpus.names))})" if self.head_gpus else ""
        return f"{self.cores} cores, {self.head_gpus} GPU{models}, {self.nodes} node{'s' * (self.nodes > 1)}"


@dataclass(frozen=True)
class Placement:
    """How many trials run at once, and what each of them gets."""

    concurrent: int
    workers: int  # for each trial; 1 means it simulates in its own process
    gpu_share: float  # for each trial that gains from a GPU
    on_gpus: int = 0  # how many of those run at once

    @classmethod
    def of(cls, machine: Machine, trials: Collection[SearchConfig]) -> "Placement":
        """Return the placement of some trials on a machine."""
        weights = max(map(_weights, trials), default=0)
        in_memory = machine.head_memory // max(map(_host_bytes, trials), default=_BYTES_PER_TRIAL)
        most = max(1, min(machine.head_cores, in_memory))
        gaining = sum(map(_gains_from_gpu, trials)) if machine.head_gpus else 0
        in_gpu_memory = machine.gpus.free_bytes // (_BYTES_PER_TRIAL + weights * _GPU_BYTES_PER_WEIGHT)
        has_large = any(trial.training.has_large_network for trial in trials if _gains_from_gpu(trial))
        per_gpu = min(_MOST_LARGE_PER_GPU if has_large else most, in_gpu_memory)
        on_gpus = min(gaining, most, machine.head_gpus * max(per_gpu, 1))
        concurrent = max(1, min(len(trials) - gaining + on_gpus, most))
        workers = machine.cores if machine.cores > concurrent else 1
        share = 1 / math.ceil(on_gpus / machine.head_gpus) if on_gpus else 0
        return cls(concurrent, workers, math.floor(share * 100) / 100, on_gpus)

    def reserves_gpu(self, trial: SearchConfig) -> bool:
        """Return whether a trial gets a share of a GPU."""
        return bool(self.on_gpus) and _gains_from_gpu(trial)

    def bundle(self, trial: SearchConfig) -> dict[str, float]:
        """Return the Ray resources that a trial reserves."""
        return {_HEAD: 0.001} | ({"GPU": self.gpu_share} if self.reserves_gpu(trial) else {})

    def starting_order(self, trials: Mapping[Path, SearchConfig]) -> list[Path]:
        """Return the trials with the two kinds mixed as they will run, as one that awaits the GPU holds a place."""
        gaining = [folder for folder, trial in trials.items() if self.reserves_gpu(trial)]
        others = [folder for folder in trials if folder not in gaining]
        waves = {folder: at // self.on_gpus for at, folder in enumerate(gaining)}
        waves |= {folder: at // max(self.concurrent - self.on_gpus, 1) for at, folder in enumerate(others)}
        return sorted(waves, key=waves.__getitem__)

    def waves(self, trials: Collection[SearchConfig]) -> int:
        """Return how many trials run after one another."""
        gaining = sum(map(self.reserves_gpu, trials))
        return math.ceil(max(len(trials) / self.concurrent, gaining / (self.on_gpus or 1)))


def _memory() -> int:
    """Return the bytes of memory of this machine, or the limit of its container."""
    import psutil

    limits = [path.read_text().strip() for path in map(Path, _CONTAINER_MEMORY) if path.exists()]
    return min([psutil.virtual_memory().total, *(int(limit) for limit in limits if limit.isdigit())])


def _gains_from_gpu(trial: SearchConfig) -> bool:
    """Return whether a trial trains by RLlib's PPO in the environment, whose learner alone can use a GPU."""
    return METHODS[trial.method].needs_ray and trial.training.policy != "planner"


def _host_bytes(config: SearchConfig) -> int:
    """Return the most main memory that a trial takes."""
    family = config.spec.family
    cells = math.prod(family.action_shape) * family.usual_steps if config.training.policy == "scorer" else 0
    without_weights = max(_BYTES_PER_TRIAL, _IDLE_BYTES + int(cells) * _BATCH_BYTES_PER_CELL)
    return without_weights + _weights(config) * _HOST_BYTES_PER_WEIGHT


def _weights(config: SearchConfig) -> int:
    """Return the number of weights of a flat network, which can be huge. Those of the others are negligible."""
    training, actions = config.training, math.prod(config.spec.family.action_shape)
    inputs = {"flat": actions, "gnn-mlp": 10 * actions}.get(training.policy)
    if inputs is None:
        return 0
    stacks = (inputs, *training.policy_layers, actions), (inputs, *training.value_layers)
    return sum(a * b for sizes in stacks for a, b in pairwise(sizes))

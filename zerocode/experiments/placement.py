"""How a sweep's trials share a machine or a cluster.

Trials run on the head: it has the GPU, and its disk and MLflow store get the results without a shared disk.
They reserve no CPU. All cores of all nodes stay open to simulation tasks, so no trial can wait forever on its own.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from zerocode.experiments.record import Plan
from zerocode.workers.base import local_cores

_HEAD = "node:__internal_head__"
_GPU_BYTES = 24 * 2**30  # an RTX A5000
_MOST_TRIALS_PER_GPU = 4
_BYTES_PER_TRIAL = 3 * 2**30
# Weights, gradients and Adam's two moments; on the host also the sampler's copy and a checkpoint being written.
_GPU_BYTES_PER_WEIGHT, _HOST_BYTES_PER_WEIGHT = 16, 40


@dataclass(frozen=True)
class Machine:
    head_cores: int
    cores: int
    head_gpus: int
    head_memory: int
    nodes: int = 1

    @classmethod
    def local(cls) -> "Machine":
        import psutil
        import torch

        return cls(local_cores(), local_cores(), torch.cuda.device_count(), psutil.virtual_memory().total)

    @classmethod
    def of_running_ray(cls) -> "Machine":
        import psutil
        import ray

        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
        head = next(node for node in nodes if _HEAD in node)
        cores = int(sum(node.get("CPU", 0) for node in nodes))
        return cls(int(head.get("CPU", 1)), cores, int(head.get("GPU", 0)), psutil.virtual_memory().total, len(nodes))

    def describe(self) -> str:
        return f"{self.cores} cores, {self.head_gpus} GPU, {self.nodes} node{'s' * (self.nodes > 1)}"


@dataclass(frozen=True)
class Placement:
    concurrent: int
    workers: int  # for each trial; 1 means it simulates in its own process
    gpu_share: float

    @classmethod
    def of(cls, machine: Machine, trials: Collection[Plan]) -> "Placement":
        weights = max(map(_weights, trials), default=0)
        in_memory = machine.head_memory // (_BYTES_PER_TRIAL + weights * _HOST_BYTES_PER_WEIGHT)
        per_gpu = min(_MOST_TRIALS_PER_GPU, _GPU_BYTES // (_BYTES_PER_TRIAL + weights * _GPU_BYTES_PER_WEIGHT))
        on_gpus = machine.head_gpus * per_gpu if machine.head_gpus else len(trials)
        concurrent = max(1, min(len(trials), machine.head_cores, in_memory, on_gpus))
        workers = machine.cores if machine.cores > concurrent else 1
        share = 1 / math.ceil(concurrent / machine.head_gpus) if machine.head_gpus else 0
        return cls(concurrent, workers, math.floor(share * 100) / 100)

    @property
    def bundle(self) -> dict[str, float]:
        return {_HEAD: 0.001} | ({"GPU": self.gpu_share} if self.gpu_share else {})

    def waves(self, trials: int) -> int:
        return math.ceil(trials / self.concurrent)


def _weights(plan: Plan) -> int:
    """Of the flat networks, which reach hundreds of millions; the others' are negligible."""
    training, actions = plan.training, math.prod(plan.spec.action_shape)
    inputs = {"flat": actions, "gnn-mlp": 10 * actions}.get(training.policy)
    if inputs is None:
        return 0
    stacks = (inputs, *training.policy_layers, actions), (inputs, *training.value_layers)
    return sum(a * b for sizes in stacks for a, b in pairwise(sizes))

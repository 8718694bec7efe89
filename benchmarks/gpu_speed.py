"""Training speed of each network with its learner on the GPU, against the same on the CPU.

python benchmarks/gpu_speed.py [--n 32 128] [--seconds 10] [--networks paper gnn]

The figures are steps per second of whole updates: sampling, simulated rewards and learning. Both devices have all
cores for the simulation. The first update is not timed, since it loads kernels.
"""

import argparse
import time

from zerocode import Spec
from zerocode.methods.rllib.ppo import Ppo
from zerocode.search.config import SearchConfig, training_settings
from zerocode.workers.gpus import find_gpus
from zerocode.workers.ray_session import ray_session

NETWORKS = {
    "scorer": {"policy": "scorer"},
    "paper-cpu": {"preset": "paper-cpu"},
    "paper": {"preset": "paper"},
    "gnn": {"preset": "paper-cpu", "policy": "gnn"},
    "gnn-mlp": {"preset": "paper-cpu", "policy": "gnn-mlp"},
}


def trainer_on(device, config, workers, method=Ppo):
    """Return a trainer on "cpu", or on "cuda" as a design would have it."""

    class OnCpu(method):
        def rllib_config(self):
            return super().rllib_config().learners(num_gpus_per_learner=0).env_runners(num_gpus_per_env_runner=0)

    return (OnCpu if device == "cpu" else method)(config, workers)


def steps_per_second(trainer, seconds):
    """Return the speed of as many updates as take `seconds`, and at least one."""
    trainer.update()
    first_step, start = trainer.steps, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        trainer.update()
    trainer.close()
    return (trainer.steps - first_step) / elapsed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--n", type=int, nargs="+", default=[32])
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=NETWORKS)
    parser.add_argument("--seconds", type=float, default=5)
    arguments, gpus = parser.parse_args(), find_gpus()
    if not gpus.names:
        print(f"No speed is measured: {gpus.fault or 'this machine has no GPU'}.")
        return
    with ray_session() as workers:
        print(f"Steps per second with {workers.count} cores and one {gpus.names[0]}\n")
        print("| Network | Code | CPU | GPU | Ratio |\n|---|---|---|---|---|")
        for n in arguments.n:
            for name in arguments.networks:
                config = SearchConfig(spec=Spec(n=n, k=n // 2), training=training_settings(**NETWORKS[name]))
                cpu, gpu = (
                    steps_per_second(trainer_on(on, config, workers), arguments.seconds) for on in ("cpu", "cuda")
                )
                print(f"| `{name}` | ({n},{n // 2}) | {cpu:,.0f} | {gpu:,.0f} | {gpu / cpu:.1f} |", flush=True)


if __name__ == "__main__":
    main()

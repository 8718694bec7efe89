"""zerocode pretrain"""

from pathlib import Path
from typing import Annotated

from typer import Option

from zerocode.cli import options as shared
from zerocode.cli.terminal import console
from zerocode.errors import InputError


def pretrain(
    out: Annotated[Path, Option(help="The .npz file for the weights.")],
    problems: Annotated[int, Option(min=1, max=100_000, help="Random problems to learn from.")] = 160,
    seconds: Annotated[float, Option(min=0.1, max=3600, help="Training for each, on one core.")] = 4,
    seed: Annotated[int, Option(min=0, max=10**6)] = 0,
    workers: shared.Cores = None,
) -> None:
    """Remake the general policy that warm starts and --instant use."""
    from zerocode.storage import write_atomically
    from zerocode.workers.base import check_workers
    from zerocode.workers.ray_session import simulation_workers

    check_workers(workers)
    if out.exists():
        raise InputError(f"{out} exists; choose another --out")
    write_atomically(out, b"")  # find out now, not after the work, whether it can be written
    out.unlink()
    from zerocode.learning import pretraining

    with simulation_workers(workers) as pool:
        pretraining.pretrain(problems, seconds, seed, pool, console(stderr=True).print).save(out)
    print(out)

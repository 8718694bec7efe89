"""The commands that design codes and policies: `design`, `rollout` and `pretrain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.flags import flags_given
from zerocode.cli.terminal import console
from zerocode.errors import InputError


def design(
    context: Context,
    out: Annotated[Path, Option(help="The folder for the run.")],
    problem: Annotated[Path | None, Argument(help="A YAML file of settings, which flags override.")] = None,
    instant: Annotated[bool, Option("--instant", help="Use the general policy, without training or Ray.")] = False,
    minutes: Annotated[float | None, Option(help="A bound on the whole command (default 10).")] = None,
    steps: Annotated[int | None, Option(help="A bound on training steps; alone, it makes the run repeatable.")] = None,
    workers: shared.Cores = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out; a budget is the new total.")] = False,
    format: shared.FormatName = None,
    transpose: shared.Transpose = False,
    sent: shared.Sent = None,
    shorten: shared.Shorten = None,
    frozen: shared.Frozen = False,
) -> None:
    """Train a policy and write a library of codes."""
    from zerocode.cli.progress import watch
    from zerocode.problem.settings_file import merge_settings, read_settings
    from zerocode.runs.request import instant_method, requested_design
    from zerocode.search.budget import Budget
    from zerocode.workers.base import check_workers

    flags = flags_given(context)
    if instant:
        flags |= instant_method(flags)
    keywords = merge_settings(read_settings(problem), flags) if problem else flags
    sources = {name: keywords[name] for name in ("start", "beat") if isinstance(keywords.get(name), str)}
    lift = str(keywords.get("lift"))
    with shared.codes_read(context, sources.values(), lift=int(lift) if lift.isdecimal() else None) as loaded:
        keywords |= dict(zip(sources, loaded, strict=True))
        check_workers(workers)
        record = requested_design(keywords, out, Budget(minutes=minutes, steps=steps), resume, keywords)
    watch(record, out, workers)


def rollout(
    context: Context,
    run: Annotated[Path, Argument(help="A run folder with a policy.")],
    out: Annotated[Path, Option(help="The folder for the new library.")],
    polish: Annotated[bool, Option(help="End with a local search.")] = False,
    minutes: Annotated[float | None, Option(help="Search for this long, and not for a fixed amount of work.")] = None,
    seed: int = 0,
    workers: shared.Cores = None,
) -> None:
    """Make a new library from a trained policy, under more constraints and without training."""
    from zerocode.cli.progress import watch
    from zerocode.runs.request import requested_rollout
    from zerocode.search.budget import Budget

    record, start = requested_rollout(run, flags_given(context), polish, seed, out, Budget(minutes=minutes))
    watch(record, out, workers, start)


def pretrain(
    out: Annotated[Path, Option(help="The .npz file for the weights.")],
    problems: Annotated[int, Option(min=1, max=100_000, help="The number of random problems to learn from.")] = 160,
    seconds: Annotated[float, Option(min=0.1, max=3600, help="The training per problem, on one core.")] = 4,
    seed: Annotated[int, Option(min=0, max=10**6)] = 0,
    policy: Annotated[str, Option(help="The network: planner, or scorer, which imitates the planner.")] = "planner",
    workers: shared.Cores = None,
) -> None:
    """Train a general policy, like the one that warm starts and --instant use."""
    from zerocode.settings import check_one_of
    from zerocode.storage import check_writable
    from zerocode.workers.base import check_workers
    from zerocode.workers.ray_session import simulation_workers

    check_workers(workers)
    check_one_of("policy", policy, ("planner", "scorer"))
    if out.exists():
        raise InputError(f"{out} exists; choose another --out")
    check_writable(out)
    from zerocode.methods.planner import pretraining, teaching

    with simulation_workers(workers) as pool:
        train = pretraining.pretrain if policy == "planner" else teaching.pretrain
        train(problems, seconds, seed, pool, console(stderr=True).print).save(out)
    print(out)

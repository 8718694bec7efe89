"""Training curves, and a rollout step by step.

Runs that differ only in their seed are drawn as a mean with a 95% band.
"""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy.special import stdtrit

from zerocode.report.pages import Section, colour, finished, label
from zerocode.runs.results import Result

_GRID_POINTS = 200
_LEAST_RUNS = 3  # Student's factor is 12.7 for two runs and 4.3 for three, so a tail of two would set the axis


def mean_and_band(
    curves: Sequence[tuple[list[int], list[float]]],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the steps, the mean and the half-width of Student's interval, as far as enough of the curves reach."""
    enough = max(len(curves) // 2 + 1, _LEAST_RUNS)
    ends = sorted(steps[-1] for steps, _ in curves)
    last = min(ends[-enough:])
    grid = np.linspace(min(steps[0] for steps, _ in curves), last, _GRID_POINTS)
    values = np.array([np.interp(grid, *curve, right=np.nan) for curve in curves])
    runs = np.isfinite(values).sum(axis=0)
    margin = stdtrit(runs - 1, 0.975) * np.nanstd(values, axis=0, ddof=1) / np.sqrt(runs)
    return grid, np.nanmean(values, axis=0), margin


def training_sections(results: Sequence[Result]) -> list[Section]:
    """Return a section for each size, since their rewards differ too much to share an axis."""
    by_size: dict[tuple[int, int], list[Result]] = {}
    for result in results:
        if result.history:
            by_size.setdefault((result.record.spec.n, result.record.spec.k), []).append(result)
    sections = []
    for (n, k), runs in sorted(by_size.items()):
        sections.append(_section(f"Training at ({n},{k})", runs, "steps"))
        if len({(run.record.method, run.record.training.policy) for run in runs}) > 1:  # their steps differ in cost
            sections.append(_section(f"Training at ({n},{k}), against time", runs, "seconds"))
    return sections


def _section(title: str, results: list[Result], axis: str) -> Section:
    groups: dict[object, list[Result]] = {}
    for result in results:
        groups.setdefault(repr(result.record.keywords() | {"seed": 0}), []).append(result)
    figure = go.Figure()
    for index, runs in enumerate(groups.values()):
        curves = [
            ([row[axis] for row in run.history], [row["mean_best_reward"] for row in run.history]) for run in runs
        ]
        style = {"line": {"color": colour(index)}, "legendgroup": str(index)}
        if len(runs) == 1:
            mode = "lines" if len(curves[0][0]) > 10 else "lines+markers"
            figure.add_scatter(x=curves[0][0], y=curves[0][1], name=label(runs[0].record.name), mode=mode, **style)
            continue
        steps, mean, margin = mean_and_band(curves)
        figure.add_scatter(
            x=[*steps.tolist(), *steps[::-1].tolist()],
            y=[*(mean + margin).tolist(), *(mean - margin)[::-1].tolist()],
            fill="toself",
            fillcolor=colour(index, 0.2),
            mode="none",
            hoverinfo="skip",
            showlegend=False,
            legendgroup=str(index),
        )
        shared = [word for word in runs[0].record.name.split() if all(word in run.record.name.split() for run in runs)]
        name = f"{' '.join(shared) or runs[0].record.spec.describe_structure()}: mean of {len(runs)} runs"
        figure.add_scatter(x=steps.tolist(), y=mean.tolist(), name=label(name), mode="lines", **style)
    records = [runs[0].record for runs in groups.values()]
    objectives = " or ".join(sorted({f"−ln {record.spec.objective.kind.upper()}" for record in records}))
    figure.update_layout(xaxis_title=axis.capitalize(), yaxis_title=f"Best reward in an episode ({objectives})")
    note = "The mean over each batch of episodes; a band is the 95% interval across seeds. "
    note += "These noisy rewards steered the search, so they flatter."
    if any(len({row["reward_ebn0_db"] for row in result.history}) > 1 for result in results):
        note += " A step down is where errors grew too rare and the rewards moved to a lower Eb/N0."
    return Section(title, note, data={"figure": finished(figure, 400)})


def growth_sections(results: Sequence[Result]) -> list[Section]:
    """Return a section in which one rollout of each policy can be played step by step."""
    rollouts = []
    for result in results:
        if (library := result.library) is not None and library.growth:
            structure, steps = library.spec.structure, len(library.growth)
            rows = library.spec.family.action_shape[0] * structure.lift
            shape, start = (
                [rows, structure.columns, structure.lift],
                min(library.best.code.edges // structure.lift, steps),
            )
            rollouts.append({"name": result.record.name, "shape": shape, "actions": library.growth, "start": start})
    note = "One rollout of the policy, with any fixed edges first. The newest edges are orange."
    return [Section("A matrix grows", note, "growth", {"rollouts": rollouts})] if rollouts else []

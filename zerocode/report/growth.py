"""A matrix growing step by step."""

from collections.abc import Sequence

from zerocode.experiments.results import Result
from zerocode.report.style import Section


def growth_sections(results: Sequence[Result]) -> list[Section]:
    rollouts = [
        {
            "name": result.record.name,
            "shape": [library.spec.action_shape[0] * library.spec.lift, library.spec.columns, library.spec.lift],
            "actions": library.growth,
            "start": min(library.best.code.edges // library.spec.lift, len(library.growth)),
        }
        for result in results
        if (library := result.library) is not None and library.growth
    ]
    note = "One rollout of the policy, any fixed edges first. The newest edges are orange."
    return [Section("A matrix grows", note, "growth", {"rollouts": rollouts})] if rollouts else []

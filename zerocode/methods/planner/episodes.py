"""The planner's episodes, in compiled code, so that a worker samples them without torch.

An episode draws a kind of code, a degree distribution, and then the check node of each edge, level by level. A
choice's score is its features times coefficients, which a small network gives for each step. So a step costs about as
much as the graph has edges, where scoring every entry of the matrix would cost its area.

The learner gets a few draws from each step's distribution in place of all choices; the first is the one taken.
"""

import math
from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

import numpy as np
from numba import njit

from zerocode.kernel_cache import cached_kernel
from zerocode.methods.planner.features import (
    CONTEXT,
    DEGREE_FEATURES,
    DEGREES,
    FEATURES,
    INPUTS,
    IS_MESSAGE,
    KIND_FEATURES,
    KINDS,
    Columns,
    columns_of,
    context_of,
    degree_inputs,
    fast,
    kind_inputs,
    note_edge,
    see_column,
    see_rows,
    slots_of,
)
from zerocode.problem.design import Draft
from zerocode.problem.growing import Graph, Growing, Limits, action_of, add, find_open_rows, keeps_girth
from zerocode.problem.masks import Mask
from zerocode.problem.spec import Spec

DRAWS = 6  # The gradient then has 5/6 of the information that all choices would give.
# A step's record: whether it is for the first head, its inputs, and for each draw its features and its log-probability.
FIRST_DRAW = 1 + INPUTS
STEP_WIDTH = FIRST_DRAW + DRAWS * (FEATURES + 1)
_NEVER_DRAWN = -15  # A choice whose score lies this far behind the best is never drawn.
HEADS = ("degrees", "rows")


class Layers(NamedTuple):
    """One head. `weights[0]` leads straight from the inputs to the coefficients; the others are an MLP beside it."""

    weights: np.ndarray  # [layer, input, output], padded with zeros
    biases: np.ndarray


class Episode(NamedTuple):
    """The last draft of an episode, the actions that built it, and the records of its steps."""

    draft: Draft
    actions: np.ndarray
    steps: np.ndarray  # [step, STEP_WIDTH]


def layers_of(weights: dict[str, np.ndarray]) -> list[Layers]:
    """Return the layers of each head, from the weights of a PlannerNetwork."""
    heads = []
    for head in HEADS:
        names = [name for name in weights if name.startswith(f"{head}.") and name.endswith(".weight")]
        width = max(INPUTS, FEATURES, *(max(weights[name].shape) for name in names))
        layers = Layers(np.zeros((len(names), width, width), np.float32), np.zeros((len(names), width), np.float32))
        for at, name in enumerate(names):
            outputs, inputs = weights[name].shape
            layers.weights[at, :inputs, :outputs] = weights[name].T
            layers.biases[at, :outputs] = weights[name.removesuffix("weight") + "bias"]
        heads.append(layers)
    return heads


class Planner:
    """The rules and the features of one problem, for sampling episodes. It is pickled and sent to Ray workers."""

    def __init__(self, spec: Spec, more_masks: Iterable[Mask] = ()) -> None:
        self._spec, self.growing = spec, Growing(spec.family, more_masks)
        self.masks = self.growing.masks
        self._context, self._slots, self._kind_inputs = context_of(spec), slots_of(spec), kind_inputs(spec)
        self._list_choices()

    def starting_from(self, draft: Draft) -> "Planner":
        """Return a planner whose episodes add to this draft."""
        planner = copy(self)
        planner.growing = copy(self.growing)
        planner.growing.start_from(draft)
        planner._list_choices()
        return planner

    def _list_choices(self) -> None:
        growing = self.growing
        self._degree_inputs = degree_inputs(self._spec, growing.fixed_degrees)
        self._choices = np.clip(DEGREES, growing.least_degrees[:, None], growing.most_degrees[:, None])
        # Of the choices that the limits make equal, the nearest stays. The first kind shuns degree 1 where it can,
        # or training would turn it into the second.
        changes = np.abs(self._choices - DEGREES)
        of_each_kind = np.where(DEGREES == 1, DEGREES.max(), changes), changes
        self._allowed = [each == each.min(axis=1, keepdims=True) for each in of_each_kind]

    def episode(
        self,
        heads: list[Layers],
        generator: np.random.Generator,
        temperature: float = 1.0,
        edges: int | None = None,
        kind: int | None = None,
    ) -> Episode:
        """Return one episode. `temperature` is that of the choice of check nodes.

        With `edges`, the degrees that were drawn are changed at random to reach that count.
        """
        growing, z = self.growing, self.growing.start.lift
        kind_steps = []
        if kind is None:
            (kind,), kind_step = _draw(heads[0], self._kind_inputs, KIND_FEATURES, np.ones((1, KINDS), bool), generator)
            kind_steps.append(kind_step)
        chosen, degree_steps = _draw(
            heads[0], self._degree_inputs[kind], DEGREE_FEATURES, self._allowed[kind], generator
        )
        degrees = self._choices[np.arange(len(chosen)), chosen]
        degrees = self._with_sum(degrees, min(edges or degrees.sum() * z, growing.limits.edges) // z, generator)

        order = growing.order(degrees, range(degrees.max()))
        graph = growing.graph(len(order))
        planned = columns_of(degrees, self._slots, graph)
        steps, actions = np.zeros((len(order), STEP_WIDTH), np.float32), np.full(len(order), -1)
        steps[:, 1 + CONTEXT : 1 + IS_MESSAGE], draws = self._context, generator.random((len(order), DRAWS))
        for limits, start, stop in growing.stretches(graph, len(order)):
            _draw_rows(heads[1], graph, limits, planned, order, start, stop, temperature, draws, steps, actions)
        taken = actions >= 0
        all_steps = np.vstack([*kind_steps, degree_steps, steps[taken]])
        return Episode(growing.draft(graph), actions[taken], all_steps)

    def _with_sum(self, degrees: np.ndarray, wanted: int, generator: np.random.Generator) -> np.ndarray:
        """Return the degrees with the wanted sum. High ones change first, as the low ones decide the kind of code."""
        while change := int(np.sign(wanted - degrees.sum())):
            can_change = degrees != (self.growing.most_degrees if change > 0 else self.growing.least_degrees)
            odds = np.cumsum(can_change * (np.maximum(degrees - 2, 0) + 0.02))
            if not odds[-1]:
                break
            degrees[odds.searchsorted(generator.random() * odds[-1], side="right")] += change
        return degrees


def _draw(
    layers: Layers, inputs: np.ndarray, features: np.ndarray, allowed: np.ndarray, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return a choice for each row of `inputs`, and the records of those steps."""
    steps = np.zeros((len(inputs), STEP_WIDTH), np.float32)
    steps[:, 0], steps[:, 1:FIRST_DRAW] = 1, inputs
    return _draw_apart(layers, features, allowed, generator.random((len(inputs), DRAWS)), steps), steps


@cached_kernel(fastmath=True, error_model="numpy")
def _draw_apart(
    layers: Layers,
    features: np.ndarray,
    allowed: np.ndarray,
    draws: np.ndarray,
    steps: np.ndarray,
) -> np.ndarray:
    chosen = np.empty(len(steps), np.int64)
    room, scores, odds = _room_for(layers, features.shape[1])
    for at in range(len(steps)):
        _score(layers, steps[at, 1:FIRST_DRAW], features, room, scores)
        _fill_odds(scores, allowed[at], 1.0, odds)
        for draw in range(DRAWS):
            _note_draw(steps[at], draw, features, odds, _drawn(odds, draws[at, draw]))
        chosen[at] = _drawn(odds, draws[at, 0])
    return chosen


@cached_kernel(fastmath=True, error_model="numpy")
def _draw_rows(
    layers: Layers,
    graph: Graph,
    limits: Limits,
    columns: Columns,
    order: np.ndarray,
    start: int,
    stop: int,
    temperature: float,
    draws: np.ndarray,
    steps: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Draw the check node of each step from `start` to `stop`. A step that finds none leaves its action as it is."""
    m = len(graph.to_rows)
    features, is_open = np.empty((FEATURES, m), np.float32), np.empty(m, np.bool_)
    room, scores, odds = _room_for(layers, m)
    rows = np.empty(DRAWS, np.int64)
    for at in range(start, stop):
        column, inputs, uniforms = order[at], steps[at, 1:FIRST_DRAW], draws[at]
        open_rows, draw = find_open_rows(graph, limits, column, is_open), np.int64(0)
        see_column(graph, columns, column, at / len(order), inputs)
        see_rows(graph, columns, column, features)
        _score(layers, inputs, features, room, scores)
        _fill_odds(scores, is_open, temperature, odds)
        while draw < DRAWS and open_rows:
            row = _drawn(odds, uniforms[draw])
            if keeps_girth(graph, limits, row, column):
                rows[draw], draw = row, draw + 1
            else:  # The same random number would favour the next row, so it is scrambled.
                is_open[row], open_rows, uniforms[draw] = False, open_rows - 1, uniforms[draw] * 7919 % 1
                _fill_odds(scores, is_open, temperature, odds)
        if draw:
            # All draws get their probabilities from the last distribution, or PPO's ratio would not start at 1.
            for each in range(DRAWS):
                _note_draw(steps[at], each, features, odds, rows[each])
            taken = rows[0]
            add(graph, taken, column)
            note_edge(columns, taken // graph.lift, column)
            actions[at] = action_of(graph, taken, column)


# These are plain loops over arrays made once, as Numba takes seconds to compile each array expression.


@njit
def _room_for(layers: Layers, choices: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return arrays for the layers' outputs, the scores and the unnormalised probabilities."""
    return np.empty(layers.biases.shape, np.float32), np.empty(choices, np.float32), np.empty(choices, np.float32)


@fast
def _score(layers: Layers, inputs: np.ndarray, features: np.ndarray, outputs: np.ndarray, scores: np.ndarray) -> None:
    last = len(outputs) - 1
    for layer in range(last + 1):
        _combine(inputs if layer < 2 else outputs[layer - 1], layers.weights[layer], outputs[layer])
        for unit in range(outputs.shape[1]):
            value = outputs[layer, unit] + layers.biases[layer, unit]
            outputs[layer, unit] = math.tanh(value) if 0 < layer < last else value
    for feature in range(FEATURES):
        outputs[0, feature] += outputs[last, feature]
    _combine(outputs[0, :FEATURES], features, scores)


@fast
def _combine(factors: np.ndarray, rows: np.ndarray, total: np.ndarray) -> None:
    for place in range(len(total)):
        total[place] = 0
    for at in range(len(factors)):
        factor = factors[at]
        for place in range(len(total)):
            total[place] += factor * rows[at, place]


@fast
def _fill_odds(scores: np.ndarray, allowed: np.ndarray, temperature: float, odds: np.ndarray) -> None:
    """Fill `odds` with the softmax of the allowed scores, but for a common factor."""
    best = -1e30
    for at in range(len(scores)):
        best = max(best, scores[at]) if allowed[at] else best
    for at in range(len(scores)):
        lag = np.float32((scores[at] - best) / temperature)
        odds[at] = math.exp(lag) if allowed[at] and lag > _NEVER_DRAWN else 0


@fast
def _drawn(odds: np.ndarray, uniform: float) -> int:
    left, last_possible = uniform * _sum(odds), 0
    for choice in range(len(odds)):
        if odds[choice]:
            left, last_possible = left - odds[choice], choice
            if left < 0:
                break
    return last_possible


@fast
def _sum(values: np.ndarray) -> float:
    total = np.float32(0)
    for at in range(len(values)):
        total += values[at]
    return float(total)


@fast
def _note_draw(step: np.ndarray, draw: int, features: np.ndarray, odds: np.ndarray, choice: int) -> None:
    first = FIRST_DRAW + draw * (FEATURES + 1)
    for feature in range(FEATURES):
        step[first + feature] = features[feature, choice]
    step[first + FEATURES] = math.log(odds[choice] / _sum(odds))

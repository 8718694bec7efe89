"""The small networks that score every action: each edge of an LDPC code, or each position of a polar code."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from zerocode.methods.networks.base import MaskedNetwork
from zerocode.methods.networks.layers import mlp, orthogonalise
from zerocode.problem.families.polar import prior_scores
from zerocode.problem.observation import STEPS_PER_NAT, Plane
from zerocode.problem.spec import Spec
from zerocode.search.config import Training


class EdgeScorer(MaskedNetwork):
    """One small network, shared by all candidate edges; its weights do not depend on the code's size.

    The score of edge (i, j) is  u(i) · v(j) + Σ_p cycles_p(i, j) (a_p(i) + b_p(j)),  where u, a and v, b
    come from an MLP on the row's and the column's features. Keeping the hidden layers off the
    (row, column) grid makes a step cost a few operations per action.
    """

    ROW_DEGREES, COLUMN_DEGREES, RANK = 12, 8, 8
    CYCLE_PLANES = len(Plane) - Plane.FOUR_CYCLES
    SUMMARY = COLUMN_DEGREES + 2
    context: Tensor
    punctured: Tensor

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__()
        self.lift = spec.structure.lift
        self.register_buffer("context", torch.tensor(_context(spec)), persistent=False)
        punctured = torch.zeros(spec.structure.columns).index_fill(
            0, torch.tensor(spec.structure.punctured, dtype=torch.long), 1
        )
        self.register_buffer(
            "punctured", punctured.view(1, -1, spec.structure.lift).mean(2, keepdim=True), persistent=False
        )
        outputs = self.RANK + self.CYCLE_PLANES + 1
        # The inputs that describe the problem come last, and start with zero weights.
        self._about_problem = len(self.context) + 1
        self.rows = mlp(self.ROW_DEGREES + 6 + self.SUMMARY + self._about_problem, *training.policy_layers, outputs)
        self.columns = mlp(
            self.COLUMN_DEGREES + 4 + self.SUMMARY + self._about_problem, *training.policy_layers, outputs
        )
        self.critic = mlp(self.SUMMARY + self.ROW_DEGREES + self.CYCLE_PLANES, *training.value_layers, 1)
        # A direct path beside the MLPs. It starts as plain good sense, so that even an untrained policy
        # builds valid matrices: fill empty columns, keep rows level, avoid short cycles.
        self.by_column_degree = nn.Parameter(torch.tensor([3.0, 0, 0, 0, -0.3, -0.6, -0.9, -1.2]))
        self.by_row_load = nn.Parameter(torch.tensor(-0.5))
        self.by_cycles = nn.Parameter(torch.tensor([-2.0, -0.3, 0, -0.3, 0]))

    def initialise(self) -> None:
        for layers in (self.rows, self.columns, self.critic):
            orthogonalise(layers, 0.1)
        for layers in (self.rows, self.columns):
            next(layers.parameters()).data[:, -self._about_problem :] = 0

    def scores(self, observations: Tensor) -> Tensor:
        base, row_degrees, column_degrees = self._protograph(observations)
        column_kinds = _one_hot(column_degrees, self.COLUMN_DEGREES)
        summary = torch.cat([self._summary(column_degrees, row_degrees), self.context.expand(len(base), -1)], 1)
        summary = summary[:, None]
        neighbours = base @ column_kinds[..., 1:5]  # a row's columns of degree 1, 2, 3 and 4
        row_load = (row_degrees - row_degrees.mean(1, keepdim=True))[..., None]
        row_features = [
            _one_hot(row_degrees, self.ROW_DEGREES),
            neighbours,
            neighbours[..., :1].clamp(max=1),
            row_load / 2,
            summary.expand(-1, base.shape[1], -1),
            base @ self.punctured,
        ]
        column_features = [
            column_kinds,
            base.mT @ torch.cat([neighbours[..., :3], row_load], 2) / 2,
            summary.expand(-1, base.shape[2], -1),
            self.punctured.expand(len(base), -1, -1),
        ]
        rows, columns = self.rows(torch.cat(row_features, 2)), self.columns(torch.cat(column_features, 2))

        row_terms = rows[..., -1:] + self.by_row_load * row_load
        column_terms = columns[..., -1] + column_kinds @ self.by_column_degree
        shared = torch.baddbmm(row_terms + column_terms[:, None], rows[..., : self.RANK], columns[..., : self.RANK].mT)
        row_slopes = (rows[..., self.RANK : -1] + self.by_cycles).mT / STEPS_PER_NAT
        column_slopes = columns[..., self.RANK : -1].mT / STEPS_PER_NAT
        # Contiguous operands let the sum over the grid run in SIMD.
        slopes = row_slopes.contiguous()[..., None] + column_slopes.contiguous()[:, :, None]
        cycles = observations[:, Plane.FOUR_CYCLES :].float().unflatten(3, (-1, self.lift))
        return ((slopes[..., None] * cycles).sum(1) + shared[..., None]).flatten(1) * 2

    def values(self, observations: Tensor) -> Tensor:
        _, row_degrees, column_degrees = self._protograph(observations)
        cycles = observations[:, Plane.FOUR_CYCLES :, ::4].float().mean((2, 3)) / (2 * STEPS_PER_NAT)
        features = [
            self._summary(column_degrees, row_degrees),
            _one_hot(row_degrees, self.ROW_DEGREES).mean(1),
            cycles,
        ]
        return self.critic(torch.cat(features, 1)).squeeze(1)

    def _protograph(self, observations: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the circulants in each block, and the degrees of the block rows and the block columns."""
        edges = observations[:, Plane.EDGES]
        base = (edges if self.lift == 1 else edges.unflatten(2, (-1, self.lift)).sum(3)).float()
        return base, base.sum(2), base.sum(1)

    def _summary(self, column_degrees: Tensor, row_degrees: Tensor) -> Tensor:
        """Return the episode's progress, measured so that it does not depend on the edge budget."""
        shares = _one_hot(column_degrees, self.COLUMN_DEGREES).mean(1) * 3
        progress = [column_degrees.mean(1, keepdim=True) - 2, row_degrees.mean(1, keepdim=True) / 4 - 1]
        return torch.cat([shares, *progress], 1)


def _context(spec: Spec) -> list[float]:
    """Return what sets one problem apart from another, held to the range that the general policy was trained on."""
    features = [
        math.log2(spec.n / 80) / 1.7,
        (spec.k / spec.n - 0.5) * 4,
        math.log2(spec.decoder.iterations / 10),
        (spec.ebn0_db_on_awgn - 4.5) / 1.5,
        spec.objective.kind == "fer",
        spec.objective.count == "info",
        spec.decoder.schedule == "layered",
    ]
    return [min(max(float(feature), -1.0), 1.0) for feature in features]


def _one_hot(degrees: Tensor, kinds: int) -> Tensor:
    return (degrees.clamp(max=kinds - 1)[..., None] == torch.arange(kinds, device=degrees.device)).float()


_PACE = 8  # A position must gain several nats on the others, in far fewer updates than the scorer has edges


class PositionScorer(MaskedNetwork):
    """A position's score is its polarisation weight's, plus a learned term for its row weight and one of its own.

    An untrained policy thus picks sets near the classical one. What is best hardly depends on the order
    of the picks, so only the mask and the critic look at the selection.
    """

    prior: Tensor
    log_weights: Tensor

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__()
        log_weights = np.bitwise_count(np.arange(spec.n)).astype(int)
        self.register_buffer("prior", torch.tensor(prior_scores(spec.n)).float(), persistent=False)
        self.register_buffer("log_weights", torch.from_numpy(log_weights), persistent=False)
        self.by_position = nn.Parameter(torch.zeros(spec.n))
        self.by_row_weight = nn.Parameter(torch.zeros(spec.n.bit_length()))
        self.critic = mlp(spec.n, *training.value_layers, 1)

    def initialise(self) -> None:
        orthogonalise(self.critic, 0.1)

    def scores(self, observations: Tensor) -> Tensor:
        learned = self.by_position + self.by_row_weight[self.log_weights]
        return (self.prior + _PACE * learned).expand(len(observations), -1)

    def values(self, observations: Tensor) -> Tensor:
        return self.critic(observations[:, Plane.EDGES].flatten(1).float()).squeeze(1)

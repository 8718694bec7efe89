"""A network that scores every entry of the matrix."""

import math

import torch
from torch import Tensor, nn

from zerocode.learning.layers import mlp, orthogonalise
from zerocode.learning.masked import MaskedNetwork
from zerocode.problem.observation import STEPS_PER_NAT, Plane
from zerocode.problem.spec import Spec
from zerocode.search.training import Training


class EdgeScorer(MaskedNetwork):
    """One small network, shared by all candidate edges; its weights do not depend on the code's size.

    The score of edge (i, j) is  u(i) · v(j) + Σ_p cycles_p(i, j) (a_p(i) + b_p(j)),  where u, a and v, b
    come from an MLP on the row's and the column's features. Keeping the hidden layers off the
    (row, column) grid makes a step cost a few operations an action.
    """

    ROW_DEGREES, COLUMN_DEGREES, RANK = 12, 8, 8
    CYCLE_PLANES = len(Plane) - Plane.FOUR_CYCLES
    SUMMARY = COLUMN_DEGREES + 2
    context: Tensor
    punctured: Tensor

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__()
        self.lift = spec.lift
        self.register_buffer("context", torch.tensor(_context(spec)), persistent=False)
        punctured = torch.zeros(spec.columns).index_fill(0, torch.tensor(spec.punctured, dtype=torch.long), 1)
        self.register_buffer("punctured", punctured.view(1, -1, spec.lift).mean(2, keepdim=True), persistent=False)
        outputs = self.RANK + self.CYCLE_PLANES + 1
        # These inputs come last, so that weights from before they existed are these with zeros appended.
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
        base, row_degrees, column_degrees = self._base_graph(observations)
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
        _, row_degrees, column_degrees = self._base_graph(observations)
        cycles = observations[:, Plane.FOUR_CYCLES :, ::4].float().mean((2, 3)) / (2 * STEPS_PER_NAT)
        features = [
            self._summary(column_degrees, row_degrees),
            _one_hot(row_degrees, self.ROW_DEGREES).mean(1),
            cycles,
        ]
        return self.critic(torch.cat(features, 1)).squeeze(1)

    def _base_graph(self, observations: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Circulants in each block, and the degrees; all rows or columns of a block are alike."""
        edges = observations[:, Plane.EDGES]
        base = (edges if self.lift == 1 else edges.unflatten(2, (-1, self.lift)).sum(3)).float()
        return base, base.sum(2), base.sum(1)

    def _summary(self, column_degrees: Tensor, row_degrees: Tensor) -> Tensor:
        """The build's progress, measured so that it does not depend on the edge budget."""
        shares = _one_hot(column_degrees, self.COLUMN_DEGREES).mean(1) * 3
        progress = [column_degrees.mean(1, keepdim=True) - 2, row_degrees.mean(1, keepdim=True) / 4 - 1]
        return torch.cat([shares, *progress], 1)


def _context(spec: Spec) -> list[float]:
    """What sets one problem apart from another, held to the range that the general policy was trained on."""
    features = [
        math.log2(spec.n / 80) / 1.7,
        (spec.k / spec.n - 0.5) * 4,
        math.log2(spec.iterations / 10),
        (spec.ebn0_db - 4.5) / 1.5,
        spec.objective == "fer",
        spec.count == "info",
        spec.schedule == "layered",
    ]
    return [min(max(float(feature), -1.0), 1.0) for feature in features]


def _one_hot(degrees: Tensor, kinds: int) -> Tensor:
    return (degrees.clamp(max=kinds - 1)[..., None] == torch.arange(kinds, device=degrees.device)).float()

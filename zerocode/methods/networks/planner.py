"""The planner's network, as the learner sees it."""

import torch
from torch import Tensor, nn

from zerocode.methods.networks.base import MaskedNetwork
from zerocode.methods.networks.layers import mlp, orthogonalise
from zerocode.methods.planner import features as named
from zerocode.methods.planner.episodes import DRAWS, FIRST_DRAW
from zerocode.methods.planner.features import FEATURES, INPUTS
from zerocode.problem.spec import Spec
from zerocode.search.config import Training

# An untrained policy has plain good sense: most variable nodes of degree 2 to 4, even check degrees, no short cycles.
_FIRST_DEGREE_SCORES = (-1.5, 0.0, 0.5, -0.5, -1.2, -2.0, -2.5, -2.5, -3.0, -4.0, -5.0, -7.0)
# The second kind of code has columns of degree 1 toward its end, and few of degree 2.
_SECOND_KINDS_CHANGES, _SECOND_KINDS_LAST_COLUMNS = (-1.5, -1.0, -0.5, 0.8, 1.5, 0.5), (7.0, 6.0, 2.5)
_FIRST_ROW_SCORES = {
    named.PLAIN_CYCLES: -6.0,
    named.WEAK_CYCLES: -6.0,
    named.WEAK_CYCLES + 1: -7.0,
    named.WEAK_CYCLES + 2: -4.0,
    named.WEAK_CYCLES + 3: -1.0,
    named.CORE_CYCLES + 1: -2.0,
    named.CORE_CYCLES + 2: -2.0,
    named.LOAD: -3.0,
    named.LOAD_AMONG_LIKE: -2.0,
    named.LOAD_AMONG_LIKE + 1: -2.0,
    named.IS_EMPTY: 3.0,
}
# Variable nodes of low degree avoid outer check nodes, and every variable node wants one of the core first.
_FIRST_OUTER_SCORES = {named.DEGREE: -10.0, named.DEGREE + 1: -4.0, named.CORE_ROWS: -6.0}
# A punctured node prefers a high degree, by the degree to this power, and check nodes with no other punctured one.
_FIRST_PUNCTURED_POWER, _FIRST_PUNCTURED_SCORE = 4.0, -3.0
# On block fading, a message bit without a root check seeks one, and no edge spoils that of another.
_FIRST_ROOT_SCORE, _FIRST_SPOILING_SCORE = 4.0, -2.0


class Head(nn.Module):
    """It maps a step's inputs to the coefficients of the choices' features, by a linear path and an MLP beside it."""

    def __init__(self, layers: tuple[int, ...]) -> None:
        super().__init__()
        self.direct, self.hidden = nn.Linear(INPUTS, FEATURES), mlp(INPUTS, *layers, FEATURES)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.direct(inputs) + self.hidden(inputs)


class PlannerNetwork(MaskedNetwork):
    """Its observations are the steps that `Planner` records, and its actions are their draws. Masks came before those.

    A draw's logit is its score less the log-probability with which it was drawn, so all are equal for the weights that
    drew them. For other weights, the softmax estimates the ratio that PPO needs (sampled softmax).
    """

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__()
        self.degrees, self.rows = Head(training.policy_layers), Head(training.policy_layers)
        self.critic = mlp(FIRST_DRAW, *training.value_layers, 1)

    @torch.no_grad()
    def initialise(self) -> None:
        orthogonalise(self.critic, 0.1)
        for head, scores in ((self.degrees, dict(enumerate(_FIRST_DEGREE_SCORES))), (self.rows, _FIRST_ROW_SCORES)):
            orthogonalise(head.hidden, 0.01)
            head.direct.weight.zero_()
            head.direct.bias.copy_(torch.tensor([scores.get(feature, 0.0) for feature in range(FEATURES)]))
        for given, score in _FIRST_OUTER_SCORES.items():
            self.rows.direct.weight[named.IS_OUTER, given] = score
        self.degrees.direct.weight[len(named.DEGREES), named.IS_PUNCTURED] = _FIRST_PUNCTURED_POWER
        self.rows.direct.weight[named.HAS_PUNCTURED, named.IS_PUNCTURED] = _FIRST_PUNCTURED_SCORE
        self.rows.direct.weight[named.IS_ROOT, named.LACKS_ROOT] = _FIRST_ROOT_SCORE
        self.rows.direct.bias[named.SPOILS_ROOT] = _FIRST_SPOILING_SCORE
        second_kind = self.degrees.direct.weight[:, named.INPUTS_PER_KIND : 2 * named.INPUTS_PER_KIND]
        second_kind[: len(_SECOND_KINDS_CHANGES), 0] = torch.tensor(_SECOND_KINDS_CHANGES)
        second_kind[0, 1:4] = torch.tensor(_SECOND_KINDS_LAST_COLUMNS)

    def logits(self, observations: Tensor) -> Tensor:
        is_degree, inputs = observations[:, :1] > 0, observations[:, 1:FIRST_DRAW]
        coefficients = torch.where(is_degree, self.degrees(inputs), self.rows(inputs))
        draws = observations[:, FIRST_DRAW:].unflatten(1, (DRAWS, FEATURES + 1))
        return (draws * nn.functional.pad(coefficients, (0, 1), value=-1.0)[:, None]).sum(2)

    def values(self, observations: Tensor) -> Tensor:
        return self.critic(observations[:, :FIRST_DRAW]).squeeze(1)

"""Rollouts: a policy as a method that trains nothing."""

import math
from itertools import count
from pathlib import Path

import numpy as np

from zerocode.evaluation.evaluator import PRECISE, ROUGH, Noise, Seed
from zerocode.methods import policy as policies
from zerocode.methods.planner.episodes import layers_of
from zerocode.methods.planner.extending import planner_for
from zerocode.methods.planner.tasks import PlannerSampler, at_every_edge_count, calibrated_for_planner
from zerocode.methods.policy import GENERAL_POLICY, PAST_THE_PEAK, Policy, starting_policy
from zerocode.problem.design import Draft
from zerocode.problem.spec import Spec
from zerocode.search.base import Search
from zerocode.search.config import SearchConfig
from zerocode.search.sampling import Sampler, rules_of_thumb, sample_rewards
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock

_EVERY_EDGE_COUNT_SHARE = 0.4  # of the time, for one rollout of the planner at each edge count
_MOST_GRID_ROUNDS = 64  # More rollouts of one policy only repeat what it has shown.
_LEAST_SCORING_SECONDS = 0.5  # A round's drafts get this long even if the time has run out, or their ranks are chance.


class Rollouts(Search):
    """Rollouts of `policy`, or else of the configuration's warm start.

    After training, they add to the candidates of the `trained` search, at its sampling SNR.
    """

    def __init__(
        self, config: SearchConfig, workers: Workers, policy: Policy | None = None, trained: Search | None = None
    ) -> None:
        self._policy = policy or starting_policy(config.spec, config.training)
        self._is_planner = self._policy.training.policy == "planner"
        effort = ROUGH if self._is_planner else PRECISE
        super().__init__(config, workers, effort)
        self.evaluator, self._is_calibrated = self.evaluator.using(effort), bool(trained and trained.history)
        if trained:
            self.candidates, self.evaluator = trained.candidates, trained.evaluator.using(effort)

    def save(self, folder: Path) -> None:
        self._policy.save(folder / policies.FILE_NAME)

    def conclude(self, seed: Seed, workers: Workers, clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        self.workers, seed = workers, (*seed, Noise.ROLLOUT)
        roll_out = self._roll_out_planner if self._is_planner else self._roll_out_grid
        growth, most_edges = roll_out(seed, clock)
        ranked = self.candidates.drafts()
        return [draft for draft in ranked if draft.edges <= max(most_edges, ranked[0].edges)], tuple(growth)

    def _roll_out_planner(self, seed: Seed, clock: Clock) -> tuple[list[int], float]:
        """Offer the planner's matrices as candidates.

        Return one episode's actions, and the most edges worth listing.
        """
        heads, planner = layers_of(self._policy.weights), planner_for(self.spec)
        if not self._is_calibrated:
            self.evaluator = calibrated_for_planner(self.evaluator, heads, seed)
        example = planner.episode(heads, np.random.default_rng(seed))
        lists_every_count = self.config.lists_sparser_codes and not self.config.designs_each_edge_count
        sampling = clock.part(1 - _EVERY_EDGE_COUNT_SHARE) if lists_every_count else clock
        rewards = sample_rewards(self.evaluator, [self.spec], PlannerSampler(heads), seed, self.workers, sampling)
        self.candidates.offer([design.matrix for design in rewards], rewards.values())
        usual_edges = float(np.mean([design.matrix.edges for design in rewards] or [example.draft.edges]))
        if lists_every_count:
            drafts = at_every_edge_count(planner, heads, usual_edges * PAST_THE_PEAK, seed, self.workers)
            self.score_and_offer(drafts, seed, max(clock.remaining, _LEAST_SCORING_SECONDS), common_noise=True)
        return [*planner.growing.start.actions, *example.actions.tolist()], usual_edges * PAST_THE_PEAK

    def _roll_out_grid(self, seed: Seed, clock: Clock) -> tuple[list[int], float]:
        """Do the same for a network that scores every action. Each step of its episodes is a candidate."""
        from zerocode.methods.rllib.rollouts import grid_round  # It loads torch.

        peak_edges = self.family.start().edges + self._policy.peak_steps * self.spec.structure.lift
        best_reward, growth, most_edges = -math.inf, [], 0
        for done in count():
            grown = grid_round(self._policy, (*seed, done), done)
            if grown and not self._is_calibrated:
                at_the_peak = min((draft for draft, _ in grown), key=lambda draft: abs(draft.edges - peak_edges))
                self.evaluator = self.evaluator.calibrated([self.spec.design(at_the_peak)], seed)
                self._is_calibrated = True
            finished = [(draft, actions) for draft, actions in grown if self.candidates.admits(draft)]
            seconds = max(clock.remaining, _LEAST_SCORING_SECONDS)
            scores = self.score_and_offer([draft for draft, _ in finished], (*seed, done), seconds)
            for (draft, actions), score in zip(finished, scores, strict=True):
                most_edges = max(most_edges, draft.edges)
                if score.reward > best_reward:
                    best_reward, growth = score.reward, actions
            if not clock.remaining or done + 1 == _MOST_GRID_ROUNDS:
                break
        return growth, most_edges


def general_sampler(spec: Spec) -> Sampler:
    """Return the general policy as a sampler, or rules of thumb for a family that has none."""
    if not spec.family.has_general_policy:
        return rules_of_thumb
    return PlannerSampler(layers_of(Policy.load(GENERAL_POLICY).weights))

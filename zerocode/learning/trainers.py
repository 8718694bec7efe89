"""Which trainer a policy has."""

from zerocode.learning.planner_ppo import PlannerPpo
from zerocode.learning.ppo import Ppo
from zerocode.learning.trainer import Trainer
from zerocode.search.plan import Plan
from zerocode.workers.base import Workers


def start_ppo(plan: Plan, workers: Workers) -> Trainer:
    return (PlannerPpo if plan.training.policy == "planner" else Ppo)(plan, workers)

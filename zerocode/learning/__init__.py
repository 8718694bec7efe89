"""Masked PPO on RLlib: modules, learner, training loop and rollout."""

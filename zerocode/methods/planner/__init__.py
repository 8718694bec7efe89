"""The default policy, whose episodes are sampled in compiled code and learned from by RLlib's PPO learner."""

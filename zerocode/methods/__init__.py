"""The methods that propose matrices: PPO with the planner or with an RLlib environment, and the baselines."""

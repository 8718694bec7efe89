"""The methods that PPO is compared with."""

"""The Gymnasium environment, the masked modules, and RLlib's PPO on them."""

"""The policy networks, in torch."""

"""The channels that codes are simulated on. Each is one file, and channels/registry.py lists them."""

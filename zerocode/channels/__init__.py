"""The channels that codes are simulated on. Each is one file, and registry.py lists them."""

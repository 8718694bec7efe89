"""Runs on disk: their typed configuration, their folders, MLflow, and sweeps."""

"""Design runs, Tune sweeps and MLflow tracking."""

"""Links, channels, error-rate estimators and their statistics."""

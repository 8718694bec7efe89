"""A code and its decoder as C source."""

"""Channels, Numba decoders, the error-rate estimator and its Ray workers."""

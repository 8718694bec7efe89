"""Matrices, GF(2) algebra, encoders, graph measures, file formats and standard codes."""

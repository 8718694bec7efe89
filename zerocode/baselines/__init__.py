"""Rival methods and ablations, one a file. Each is a Search, so it gets the same budget, race and library."""

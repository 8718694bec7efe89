"""Formats that describe a polar code by its bit positions, not by a matrix."""

"""Formats that list the positions of the ones in a parity-check matrix."""

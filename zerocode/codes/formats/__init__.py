"""File formats. registry.py lists them."""

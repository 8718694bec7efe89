"""Containers, which hold named arrays or another file."""

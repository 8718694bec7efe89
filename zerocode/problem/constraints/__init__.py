"""What a user can demand of a code. registry.py lists them."""

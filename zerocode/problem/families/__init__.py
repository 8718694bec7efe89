"""The kinds of code that can be designed. registry.py lists them."""

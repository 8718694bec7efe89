"""The ways in which bits become symbols, and received symbols become LLRs. registry.py lists them."""

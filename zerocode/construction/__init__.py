"""The problem spec, its constraints, the Gymnasium environments and the code library."""

"""The search for the best decoder of a given code, within a processor's budget of instructions and RAM."""

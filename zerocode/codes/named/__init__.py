"""The codes that can be loaded by name: those of standards, and those of ZeroCode's catalogue."""

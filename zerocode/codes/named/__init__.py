"""The codes that have a name: those of standards, and those of the catalogue."""

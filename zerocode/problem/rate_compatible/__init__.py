"""The rules for designing one code for several transmitted lengths: its keywords, its masks and its moves."""

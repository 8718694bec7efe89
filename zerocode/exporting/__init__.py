"""The export of a code's encoder and decoder as C99 source, with a self-test and a README."""

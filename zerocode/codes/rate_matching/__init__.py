"""Transmitting less than a whole code: puncturing, prefixes of the transmitted bits, and shortening."""

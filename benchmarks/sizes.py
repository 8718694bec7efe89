"""Codes of any length with the same degrees, so that timings differ by size alone."""

import numpy as np

import zerocode
from zerocode.codes.code import from_circulants


def ccsds_like(n):
    """The CCSDS code where there is one; else the shifts of the 512-bit one, at block size n / 8."""
    if n in (128, 256, 512):
        return zerocode.load_code(f"ccsds-{n}")
    rows, columns = np.nonzero(zerocode.load_code("ccsds-512").matrix[::64])
    return from_circulants((4, 8), n // 8, rows, columns // 64, columns % 64 % (n // 8))

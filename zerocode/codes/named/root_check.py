"""The regular (3,6) root-check code of rate 1/2 (Boutros, Guillén i Fàbregas, Biglieri and Zémor, arXiv:0710.1182).

It is the classical code for two fading blocks. The first half of a codeword is one block, with half of the message and
half of the parity bits. Each message bit has a root check, whose other bits all lie in the other block:

        message 1  parity 1  message 2  parity 2
    H = [   I         0         A2         P2   ]
        [   A1        P1        I          0    ]

Each A has two ones per row and column, and each P three. Here they are sums of circulants.
"""

import numpy as np

from zerocode.codes.analysis import measures
from zerocode.codes.code import Code, from_circulants, lift, with_message_at
from zerocode.errors import InputError

_LENGTHS = range(48, 4097, 4)  # In a shorter code, no shifts make the parity blocks worth having.
_TRIES = 200  # Of so many random choices of shifts, the one with the fewest short cycles is taken.
_BLOCK_ROWS = np.array([0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1])
_BLOCK_COLUMNS = np.array([0, 2, 2, 3, 3, 3, 2, 0, 0, 1, 1, 1])


def regular(n: int, k: int) -> Code:
    """Return the code of length n. The same length always gives the same code."""
    if n not in _LENGTHS or 2 * k != n:
        raise InputError(
            f"the regular root-check code has rate 1/2, and a length from {_LENGTHS[0]} to {_LENGTHS[-1]} that 4 "
            "divides; try root-check-128-64"
        )
    size, generator = n // 4, np.random.RandomState(n)  # NumPy never changes this generator.
    tried = [_with_random_shifts(size, generator) for _ in range(_TRIES)]
    code = min(tried, key=measures.short_cycles)
    return with_message_at(code, (*range(size), *range(2 * size, 3 * size)))


def _with_random_shifts(size: int, generator: np.random.RandomState) -> Code:
    def half() -> list[int]:
        message_shifts = generator.choice(size, 2, replace=False)
        while True:
            parity_shifts = generator.choice(size, 3, replace=False)
            parity = lift(np.isin(np.arange(size), parity_shifts)[None], size)
            if parity.rank == size:
                return [0, *message_shifts, *parity_shifts]

    return from_circulants((2, 4), size, _BLOCK_ROWS, _BLOCK_COLUMNS, np.array(half() + half()))

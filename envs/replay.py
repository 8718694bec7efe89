"""LLRs replayed from a recording. It is an example for `--channel`: copy it to the folder of your recording.

Send known random bits through your modem, and save what its demodulator gives as recording.npz beside this file:

    np.savez("recording.npz", ebn0_db=levels, bits=bits, llrs=llrs)

`bits` and `llrs` have the shape (levels, bits recorded), with one row for each Eb/N0. A frame is a stretch of a row
that begins at a random symbol, so it has the recording's fades and bursts. Between two levels, frames come from both.
Beyond the first and the last level, the channel stays as it is there.

Frames overlap once more bits are simulated than were recorded. So an error rate is only as good as the number of lost
frames that the recording holds, however narrow its interval is.
"""

from functools import cache
from pathlib import Path

import numpy as np

BITS_PER_SYMBOL = 1  # A frame begins at a multiple of this, so that each bit keeps its level within a symbol.


def llrs(bits, ebn0_db, rate, generator):
    """Return the LLRs of `bits`. Both have the shape (frames, bits transmitted), and a positive LLR means 0."""
    frames, length = bits.shape
    levels, toward_sent_bit = _recording()
    if toward_sent_bit.shape[1] < length:
        raise ValueError(f"the recording is shorter than a frame of {length} bits")
    place = np.interp(ebn0_db, levels, np.arange(len(levels)))
    rows = int(place) + (generator.random((frames, 1)) < place % 1)
    starts = generator.integers((toward_sent_bit.shape[1] - length) // BITS_PER_SYMBOL + 1, size=(frames, 1))
    return toward_sent_bit[rows, starts * BITS_PER_SYMBOL + np.arange(length)] * (1 - 2 * bits)


@cache
def _recording():
    """Return the levels in rising order, and the LLRs with the sign that makes a right decision positive."""
    with np.load(Path(__file__).with_name("recording.npz")) as file:
        levels, signed = np.atleast_1d(file["ebn0_db"]), np.atleast_2d(file["llrs"] * (1 - 2.0 * file["bits"]))
    return np.sort(levels), signed[np.argsort(levels)]

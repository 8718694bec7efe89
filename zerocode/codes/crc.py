"""Cyclic redundancy checks: the register starts at 0, the first bit is the highest power, and nothing is inverted."""

import re
import reprlib
from typing import NamedTuple

import numpy as np

from zerocode.errors import InputError

# By length, without the leading term. 6, 11, 16 and 24 (CRC24C) are those of 3GPP TS 38.212; 4 and 8 are ITU-T's.
POLYNOMIALS = {4: 0x3, 6: 0x21, 8: 0x07, 11: 0x621, 14: 0x2757, 16: 0x1021, 24: 0xB2B117}
MAX_BITS = 32
_FT8_BITS = 14
_TERM = r"(x\^?\d{1,2}|x|1)"


class Crc(NamedTuple):
    """`polynomial` lacks its leading term. FT8's `fills_bytes`: it takes zeros after the message, as many as make the
    message and the CRC whole bytes.
    """

    bits: int
    polynomial: int
    fills_bytes: bool = False

    @property
    def name(self) -> int | str:
        """What `parse_crc` takes."""
        return self.bits if self == _standard(self.bits) else f"{self.bits}:{self.polynomial:#x}"

    def zeros_after(self, k: int) -> int:
        return -(k + self.bits) % 8 if self.fills_bytes else 0

    def of_unit_messages(self, k: int) -> np.ndarray:
        """[k, bits]: the CRC of each message that has a single one."""
        remainders = [self.polynomial]
        for _ in range(k + self.zeros_after(k) - 1):
            shifted = remainders[-1] << 1
            remainders.append(shifted ^ (shifted >> self.bits) * (1 << self.bits | self.polynomial))
        return np.array(remainders[::-1][:k])[:, None] >> np.arange(self.bits)[::-1] & 1


def parse_crc(given: object) -> Crc | None:
    """From a standard length, "ft8", a length with a polynomial in hexadecimal, or a sum of powers. 0 is none.

    >>> parse_crc("16:0x1021") == parse_crc("x^16 + x^12 + x^5 + 1") == parse_crc(16)
    True
    """
    if given is None or given == 0:
        return None
    text = str(given)[:400].lower().replace(" ", "").replace("**", "^")
    text = str(_FT8_BITS) if text == "ft8" else text
    if text.isascii() and text.isdecimal() and (not int(text) or int(text) in POLYNOMIALS):
        return _standard(int(text))
    if match := re.fullmatch(r"([0-9]{1,2}):0x([0-9a-f]{1,9})", text):
        bits, polynomial = int(match[1]), int(match[2], 16)
    elif re.fullmatch(rf"{_TERM}(\+{_TERM})+", text, re.ASCII):
        powers = {0 if term == "1" else int(term.lstrip("x^") or 1) for term in text.split("+")}
        bits, polynomial = max(powers), sum(1 << power for power in powers)
    else:
        # A bare number in hexadecimal may or may not hold its leading term, so it could mean two lengths.
        what = f"of {text} bits" if text.isdecimal() else reprlib.repr(given)
        raise InputError(
            f"there is no CRC {what}; use {', '.join(map(str, POLYNOMIALS))} or 0, "
            "or give the bits and the polynomial, as in 16:0x8005"
        )
    if not 1 <= bits <= MAX_BITS or polynomial >> bits > 1 or not polynomial & 1:
        raise InputError(
            f"{text} is no CRC; give 1 to {MAX_BITS} bits, and a polynomial of that degree that ends in +1"
        )
    return Crc(bits, polynomial & ~(1 << bits))


def crc_bits(given: object) -> int:
    return crc.bits if (crc := parse_crc(given)) else 0


def _standard(bits: int) -> Crc | None:
    return Crc(bits, POLYNOMIALS[bits], bits == _FT8_BITS) if bits in POLYNOMIALS else None

"""Cyclic redundancy checks of up to 32 bits, described by the parameters of the RevEng catalogue.

A message is an array of bits, with the most significant bit of each byte first. The CRC follows the message, also with
its most significant bit first.
"""

import difflib
import re
import reprlib
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from crccheck.crc import ALLCRCCLASSES

from zerocode.errors import InputError

# The generator polynomial that a bare length stands for, without its leading term. Those of 6, 11, 16 and 24 bits
# (CRC24C) come from 3GPP TS 38.212, those of 4 and 8 bits from the ITU-T, and that of 14 bits from FT8.
POLYNOMIALS = {4: 0x3, 6: 0x21, 8: 0x07, 11: 0x621, 14: 0x2757, 16: 0x1021, 24: 0xB2B117}
MAX_BITS = 32
_FT8_BITS = 14
_LETTERED_BY_3GPP = {"24a": 0x864CFB, "24b": 0x800063, "24c": POLYNOMIALS[24]}
# 3GPP uses these names. With a hyphen, some of them mean a different CRC in the RevEng catalogue.
_SAME_NAME_IN_3GPP = ("crc6", "crc11", "crc16", "crc24")
_TERM = r"(x\^?\d{1,2}|x|1)"
_FLAGS = {"true": 1, "false": 0}


class Crc(NamedTuple):
    """The parameters of a CRC with this many `bits`. `polynomial` omits the leading term.

    With `fills_bytes`, as in FT8, the message is padded with zeros until the message and the CRC fill whole bytes.
    An `initial` value or a `final_xor` adds a constant to the CRC, so the codewords are then a coset of a linear code.

    >>> hex(parse_crc("CRC-32").check_value)
    '0xcbf43926'
    """

    bits: int
    polynomial: int
    fills_bytes: bool = False
    initial: int = 0
    reflects_input: bool = False
    reflects_output: bool = False
    final_xor: int = 0

    @property
    def name(self) -> int | str:
        """Return the form in which files store this CRC, which `parse_crc` reads back."""
        if self == _standard(self.bits):
            return self.bits
        if self == Crc(self.bits, self.polynomial):
            return f"{self.bits}:{self.polynomial:#x}"
        return self.catalogue_name or self.parameters.replace(" ", ",")

    @property
    def catalogue_name(self) -> str | None:
        """Return the name of this CRC in the RevEng catalogue, or None if it is not listed."""
        return next((name for name, crc in _catalogue().items() if crc == self), None)

    @property
    def title(self) -> str:
        """Return the name of this CRC for use in a sentence."""
        return str(self.name) if self.name == self.catalogue_name else f"CRC {self.name}"

    @property
    def parameters(self) -> str:
        """Return the parameters as the RevEng catalogue writes them."""
        reflections = f"refin={self.reflects_input} refout={self.reflects_output}".lower()
        return (
            f"width={self.bits} poly={self.polynomial:#x} init={self.initial:#x} {reflections} "
            f"xorout={self.final_xor:#x}"
        )

    @property
    def check_value(self) -> int:
        """Return the CRC of the ASCII text "123456789", by which catalogues identify a CRC."""
        message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
        return int("".join(map(str, self.of(message))), 2)

    def zeros_after(self, k: int) -> int:
        """Return the number of zeros that pad a message of k bits before its CRC is computed."""
        return -(k + self.bits) % 8 if self.fills_bytes else 0

    def of(self, messages: np.ndarray) -> np.ndarray:
        """Return the CRCs [..., bits] of messages [..., k]."""
        k = messages.shape[-1]
        return (messages.astype(np.int64) @ self.of_unit_messages(k) + self.of_zero_message(k)) % 2

    def of_unit_messages(self, k: int) -> np.ndarray:
        """Return the linear part of the CRC as a matrix [k, bits]. Row i is what message bit i adds to the CRC."""
        by_last_bit_first = self._register_states(self.polynomial, k + self.zeros_after(k) - 1)
        in_order_of_entry = np.array(by_last_bit_first[::-1][:k])
        return self._output_bits(in_order_of_entry[self._order_of_entry(k)])

    def of_zero_message(self, k: int) -> np.ndarray:
        """Return the constant part of the CRC, [bits], which is the CRC of k zeros."""
        register = self._register_states(self.initial, k + self.zeros_after(k))[-1]
        return self._output_bits(np.array(register)) ^ (self.final_xor >> np.arange(self.bits)[::-1] & 1)

    def _register_states(self, register: int, steps: int) -> list[int]:
        """Return the `steps` + 1 states of the shift register, from `register` on, while zeros enter it."""
        states = [register]
        for _ in range(steps):
            shifted = states[-1] << 1
            if shifted >> self.bits:
                shifted ^= 1 << self.bits | self.polynomial
            states.append(shifted)
        return states

    def _order_of_entry(self, k: int) -> np.ndarray:
        """Return the step at which each of k message bits enters the register.

        Input reflection reverses each byte, and likewise a last group of fewer than 8 bits.
        """
        bits = np.arange(k)
        first_of_byte = bits - bits % 8
        return np.minimum(first_of_byte + 8, k) - 1 - bits % 8 if self.reflects_input else bits

    def _output_bits(self, registers: np.ndarray) -> np.ndarray:
        """Return register states [...] as bits [..., bits], in the order in which they follow the message."""
        powers = np.arange(self.bits)
        return registers[..., None] >> (powers if self.reflects_output else powers[::-1]) & 1


def parse_crc(given: object) -> Crc | None:
    """Return the CRC that `given` describes, or None for None or 0.

    `given` may be a standard length, a name, a length with a polynomial, a sum of powers of x, or RevEng's parameters.

    >>> parse_crc("16:0x1021") == parse_crc("x^16 + x^12 + x^5 + 1") == parse_crc(16) == parse_crc("CRC-16/XMODEM")
    True
    """
    return None if given is None or given == 0 else _parse_text(str(given)[:400])


def crc_bits(given: object) -> int:
    """Return the length in bits of the CRC that `given` describes, or 0 if it describes none."""
    return crc.bits if (crc := parse_crc(given)) else 0


def look_alike_warnings(given: object) -> Iterator[str]:
    """Yield a warning if `given` is a bare polynomial that the user may have mistaken for a named CRC.

    That is so when the catalogue lists the polynomial only with an initial value, reflection or a final XOR.
    """
    crc = parse_crc(given)
    if not crc or crc != Crc(crc.bits, crc.polynomial) or crc == _standard(crc.bits) or crc.catalogue_name:
        return
    same_polynomial = [each for each in _catalogue().values() if each[:2] == (crc.bits, crc.polynomial)]
    if names := {each.catalogue_name or "" for each in same_polynomial}:
        yield (
            f"--crc {given} has no initial value, reflection or final XOR; "
            f"for {', '.join(sorted(names))}, which have the same polynomial, give the name"
        )


@lru_cache(maxsize=64)  # a search parses its CRC for every matrix
def _parse_text(given: str) -> Crc | None:
    text = given.lower().replace(" ", "").replace("**", "^")
    text = str(_FT8_BITS) if text == "ft8" else text
    if text.isascii() and text.isdecimal() and (not int(text) or int(text) in POLYNOMIALS):
        return _standard(int(text))
    if match := re.fullmatch(r"([0-9]{1,2}):0x([0-9a-f]{1,9})", text):
        crc = Crc(int(match[1]), int(match[2], 16))
    elif re.fullmatch(rf"{_TERM}(\+{_TERM})+", text, re.ASCII):
        powers = {0 if term == "1" else int(term.lstrip("x^") or 1) for term in text.split("+")}
        crc = Crc(max(powers), sum(1 << power for power in powers))
    elif "=" in text:
        crc = _from_parameters(re.split(r"[\s,]+", given.lower().strip()))
    else:
        crc = _by_name(given)
    if not 1 <= crc.bits <= MAX_BITS or crc.polynomial >> crc.bits > 1 or not crc.polynomial & 1:
        raise InputError(
            f"{text} is not a CRC that ZeroCode supports; give 1 to {MAX_BITS} bits, "
            "and a polynomial of that degree that ends in +1"
        )
    if max(crc.initial, crc.final_xor) >> crc.bits:
        raise InputError(f"init or xorout is longer than the CRC's {crc.bits} bits; correct it")
    return crc._replace(polynomial=crc.polynomial & ~(1 << crc.bits))


def _from_parameters(pairs: Iterable[str]) -> Crc:
    """Return the CRC given by RevEng's parameters, as pairs such as "width=16"."""
    values = {"init": 0, "refin": 0, "refout": 0, "xorout": 0}
    for name, _, value in (pair.partition("=") for pair in pairs):
        if name in ("refin", "refout") and value in _FLAGS:
            values[name] = _FLAGS[value]
        elif name in ("width", "poly", "init", "xorout") and re.fullmatch(r"0x[0-9a-f]{1,16}|0|[1-9]\d{0,9}", value):
            values[name] = int(value, 0)
        elif name not in ("check", "residue", "name"):  # a line of the catalogue ends with these
            raise InputError(
                f"the CRC parameter {reprlib.repr(f'{name}={value}')} is not understood; "
                "write width=16,poly=0x1021,init=0xffff,refin=false,refout=false,xorout=0"
            )
    if "width" not in values or "poly" not in values:
        raise InputError("a CRC's parameters lack width or poly; give both, as in width=16,poly=0x1021,init=0xffff")
    reflections = bool(values["refin"]), bool(values["refout"])
    return Crc(values["width"], values["poly"], False, values["init"], *reflections, values["xorout"])


def _by_name(given: str) -> Crc:
    """Return the CRC with this name. Case and punctuation matter only where they tell 3GPP's name from RevEng's."""
    plain, known = _without_punctuation(given), {_without_punctuation(name): name for name in _catalogue()}
    if polynomial := _LETTERED_BY_3GPP.get(plain.removeprefix("crc")):
        return Crc(24, polynomial)
    if plain in _SAME_NAME_IN_3GPP and not (plain in known and given.strip().upper() == known[plain]):
        raise InputError(
            f"{reprlib.repr(given)} can mean several CRCs; give {plain.removeprefix('crc')} for 3GPP's, "
            "or a full name such as CRC-16/CCITT-FALSE"
        )
    if plain in known:
        return _catalogue()[known[plain]]
    # A bare hexadecimal number ends up here too. It may or may not include the leading term, so its length is unclear.
    what = f"of {given} bits" if given.isdecimal() else reprlib.repr(given)
    similar = next((known[name] for name in difflib.get_close_matches(plain, known, n=1)), "CRC-32")
    raise InputError(
        f"there is no CRC {what}; use {', '.join(map(str, POLYNOMIALS))} or 0, a name such as {similar}, "
        "or give the bits and the polynomial, as in 16:0x8005"
    )


def _without_punctuation(name: str) -> str:
    return re.sub(r"[-_/ ]", "", name.lower())


@cache
def _catalogue() -> dict[str, Crc]:
    """Return the RevEng catalogue by name. A CRC's own name comes before its aliases."""
    named: dict[str, Crc] = {}
    for entry in ALLCRCCLASSES:
        reflections = entry.reflect_input(), entry.reflect_output()
        crc = Crc(entry.width(), entry.poly(), False, entry.initvalue(), *reflections, entry.xor_output())
        named |= dict.fromkeys(entry._names, crc)
    return named


def _standard(bits: int) -> Crc | None:
    """Return the CRC that a bare length stands for, or None if there is none."""
    return Crc(bits, POLYNOMIALS[bits], bits == _FT8_BITS) if bits in POLYNOMIALS else None

"""CRCs against the catalogue's check values and Python's own CRC functions."""

import binascii
import zlib

import numpy as np
import oracle
import pytest
from crccheck.crc import ALLCRCCLASSES

from zerocode import Decoder, InputError, PolarCode, Spec, inspect, load_code, save_code, simulate
from zerocode.codes.crc import parse_crc
from zerocode.codes.named import reliability
from zerocode.errors import InputWarning

CHECK_VALUES = {
    "CRC-32": 0xCBF43926,
    "crc32c": 0xE3069283,
    "CRC-16/CCITT-FALSE": 0x29B1,
    "crc-16/modbus": 0x4B37,
    "ARC": 0xBB3D,
    "X-25": 0x906E,
    "CRC-8/MAXIM": 0xA1,
    "CRC-5/USB": 0x19,
    "CRC-12/UMTS": 0xDAF,
    "24a": 0xCDE703,
    "CRC24B": 0x23EF52,
    "24C": 0xF48279,
    16: 0x31C3,
    'width=16 poly=0x1021 init=0xffff refin=true refout=true xorout=0xffff check=0x906e name="CRC-16/IBM-SDLC"': 0x906E,
}
OWN = "width=9,poly=0x119,init=0x1a,refin=true,xorout=5"


def polar_code(crc):
    return PolarCode(128, reliability.new_radio(128)[:64], crc)


@pytest.mark.parametrize(("name", "value"), CHECK_VALUES.items())
def test_the_check_value_of_123456789(name, value):
    assert parse_crc(name).check_value == value


def test_every_catalogue_entry_of_up_to_32_bits_has_its_check_value_under_each_name():
    entries = [entry for entry in ALLCRCCLASSES if entry.width() <= 32]
    assert len(entries) > 100
    for entry in entries:
        for crc in map(parse_crc, entry._names):
            assert crc.check_value == entry.check_result() and parse_crc(crc.name) == parse_crc(crc.parameters) == crc


@pytest.mark.parametrize(
    ("name", "function"), [("CRC-32", zlib.crc32), ("CRC-16/CCITT-FALSE", lambda data: binascii.crc_hqx(data, 0xFFFF))]
)
def test_a_codeword_holds_the_bytes_and_then_the_crc_that_python_computes(name, function):
    code = load_code("ccsds-256", crc=name)
    data = np.random.default_rng(0).bytes(code.k // 8)
    word = code.encode(np.unpackbits(np.frombuffer(data, np.uint8)))
    assert np.packbits(word[code.free_positions]).tobytes() == data + function(data).to_bytes(code.crc // 8)


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        (load_code("ccsds-128", crc="CRC-16/X-25"), {"osd": 1, "iterations": 8}),
        (load_code("ccsds-128", crc=OWN), {"decoder": "nms", "bits": 6, "osd": 1, "iterations": 8}),
        (polar_code("CRC-16/GENIBUS"), {}),
    ],
)
def test_real_codewords_are_lost_as_often_as_the_simulator_says(code, settings):
    """With an initial value, the all-zero word that the simulator sends is itself no codeword."""
    messages = np.random.default_rng(0).integers(2, size=(6000, code.k))
    llrs = oracle.awgn_llrs(code.n, code.k / code.n, 2.5, len(messages)) * (1 - 2.0 * code.encode(messages))
    lost = (Decoder(code, **settings).decode_message(llrs) != messages).any(axis=1).mean()
    assert code.coset_word.any()
    for random_codewords in (False, True):
        (point,) = simulate(code, 2.5, count="info", random_codewords=random_codewords, **settings)
        assert lost == pytest.approx(point.fer, rel=0.2)


def test_an_initial_value_leaves_the_distance_as_it_is():
    plain, with_constant = (load_code("zerocode-32", crc=crc) for crc in ("CRC-8/SMBUS", "CRC-8/I-432-1"))
    assert inspect(plain)["distance"] == inspect(with_constant)["distance"] and plain != with_constant


@pytest.mark.parametrize("crc", ["CRC-16/CCITT-FALSE", "24a", OWN, "ft8"])
def test_files_and_specs_keep_the_whole_convention(crc, tmp_path):
    for code, name in (
        (load_code("ccsds-128", crc=crc), "a.json"),
        (polar_code(crc), "b.json"),
        (polar_code(crc), "c.idx"),
    ):
        save_code(code, tmp_path / name)
        assert load_code(tmp_path / name).check == parse_crc(crc)
    assert parse_crc(Spec(n=128, k=32, crc=crc).structure.crc) == parse_crc(crc)


def test_a_bare_polynomial_is_told_from_the_crcs_that_it_resembles():
    with pytest.warns(InputWarning, match="CRC-32/ISO-HDLC"):
        assert load_code("ccsds-128", crc="32:0x04C11DB7").check.check_value != CHECK_VALUES["CRC-32"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("CRC-16", "give 16 for 3GPP's"),
        ("CRC-16/CCITT-FLASE", "such as CRC-16/CCITT-FALSE"),
        ("CRC-64/XZ", "1 to 32 bits"),
        ("width=8,poly=7,init=0x100", "longer than"),
        ("width=8,poly=7,refin=maybe", "not understood"),
        ("init=0xff", "lack width or poly"),
    ],
)
def test_a_doubtful_crc_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        parse_crc(given)

import numpy as np
import oracle
import pytest
from builders import grown, matrices
from hypothesis import given
from support import HAMMING

from zerocode import Code, InputError, PolarCode, inspect, load_code, save_code
from zerocode.codes.analysis.measures import figures_of, largest_lift
from zerocode.codes.named import reliability


@given(matrices)
def test_figures_equal_brute_force(matrix):
    figures = inspect(Code(matrix))
    counts = {length: oracle.cycles(matrix, length) for length in (4, 6, 8)}
    weights = sorted(oracle.codewords(matrix).sum(axis=1))
    assert figures["rank"] == oracle.rank(matrix)
    assert (figures["four_cycles"], figures["six_cycles"]) == (counts[4], counts[6])
    assert min(figures["girth"] or 10, 10) == next((length for length in counts if counts[length]), 10)
    assert figures["minimum_distance"] == (weights[1] if len(weights) > 1 else None)


@pytest.mark.parametrize("rows", [2, 3, 7, 70])
def test_a_ring_has_its_length_as_girth(rows):
    ring = np.eye(rows, dtype=int) + np.roll(np.eye(rows, dtype=int), 1, axis=1)
    figures = inspect(Code(ring))
    assert (figures["girth"], figures["k"], figures["minimum_distance"]) == (2 * rows, 1, rows)


@given(matrices)
def test_the_encoder_is_systematic_and_reaches_every_codeword(matrix):
    code = Code(matrix)
    messages = (np.arange(2**code.k)[:, None] >> np.arange(code.k)) & 1
    words = code.encode(messages)
    assert sorted(words.tolist()) == oracle.codewords(matrix).tolist()
    assert (words[:, code.information_positions] == messages).all()


def test_dependent_rows_do_not_lower_the_rate():
    figures = inspect(Code([[1, 1, 0], [0, 1, 1], [1, 0, 1]]))
    assert (figures["k"], figures["rate"]) == (1, pytest.approx(1 / 3))


def test_equal_last_columns_move_the_information_bits():
    code = Code([[1, 0, 1, 1], [0, 1, 1, 1]])
    assert code.information_positions.tolist() == [0, 2]
    assert code.encode([[0, 1], [1, 0], [1, 1]]).tolist() == [[0, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]


def test_hamming_code():
    code = Code(HAMMING)
    assert inspect(code)["minimum_distance"] == 3
    assert code.information_positions.tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match="4 bits"):
        code.encode([1, 0, 1])


@pytest.mark.parametrize(("name", "base", "edges"), [("bg1", (46, 68), 316), ("bg2", (42, 52), 197)])
@pytest.mark.parametrize("size", [2, 15, 384])
def test_5g_codes_have_the_standards_dimensions(name, base, edges, size):
    code = load_code(f"5g-{name}-z{size}")
    assert (code.m, code.n, code.edges) == (base[0] * size, base[1] * size, edges * size)
    assert code.information_positions.tolist() == list(range((base[1] - base[0]) * size))
    assert code.punctured == tuple(range(2 * size))


@pytest.mark.parametrize(("name", "hint"), [("5g-bg2-z17", "16 and 18"), ("ccsds-64", "ccsds-128")])
def test_a_near_miss_of_a_name_gets_a_hint(name, hint):
    with pytest.raises(InputError, match=hint):
        load_code(name)


@pytest.mark.parametrize(
    ("name", "hints", "transmitted_length", "rate", "lifting_size"),
    [
        ("ccsds-128", {}, 128, 1 / 2, 16),
        ("ccsds-128", {"crc": 16}, 128, 48 / 128, 16),
        ("ccsds-128", {"punctured": 3}, 125, 64 / 125, 16),
        ("wifi-648-540", {}, 648, 5 / 6, 27),
        ("5g-bg2-z6", {}, 300, 1 / 5, 6),
        (HAMMING, {}, 7, 4 / 7, 1),
        (PolarCode(128, reliability.new_radio(128)[:64]), {}, 128, 1 / 2, 1),
        (PolarCode(128, reliability.new_radio(128)[:70], crc=6), {"punctured": 28}, 100, 64 / 100, 1),
    ],
)
def test_transmitted_length_rate_and_lifting_size(name, hints, transmitted_length, rate, lifting_size):
    code = load_code(name, **hints)
    assert (code.transmitted_length, code.rate, code.lifting_size) == (transmitted_length, rate, lifting_size)
    assert figures_of(code)["rate"] == rate


@given(matrices)
def test_the_lifting_size_is_the_largest_at_which_every_block_is_circulant(matrix):
    def is_quasi_cyclic(tiled, z):
        blocks = tiled.reshape(len(tiled) // z, z, -1, z)
        return (np.roll(blocks, (1, 1), axis=(1, 3)) == blocks).all()

    for tiled in (matrix, np.kron(matrix, np.roll(np.eye(3, dtype=int), 1, axis=1))):
        divisors = [z for z in range(1, len(tiled) + 1) if tiled.shape[0] % z == tiled.shape[1] % z == 0]
        assert Code(tiled).lifting_size == max(z for z in divisors if is_quasi_cyclic(tiled, z))


def test_a_shortened_code_has_the_lifting_size_of_its_mother_code(tmp_path):
    code = grown(n=50, k=23, fer=1e-2, lift=5, punctured=8)
    save_code(code, tmp_path / "a.json")
    assert (code.lifting_size, load_code(tmp_path / "a.json").lifting_size, code.rate) == (5, 5, 23 / 50)
    assert Code(code.matrix).lifting_size == 1


def test_puncturing_part_of_a_block_breaks_the_symmetry_but_keeps_the_lifting_size():
    code = load_code("ccsds-128")
    assert (code.lifting_size, largest_lift(code), code.rate) == (16, 16, 1 / 2)
    punctured = load_code(code, punctured=3)
    assert (punctured.lifting_size, largest_lift(punctured), punctured.rate) == (16, 1, 64 / 125)


def test_a_code_that_transmits_nothing_has_no_rate():
    code = Code(HAMMING, punctured=tuple(range(7)))
    assert (code.transmitted_length, figures_of(code)["rate"]) == (0, None)
    with pytest.raises(InputError, match="all 7 columns are punctured"):
        _ = code.rate

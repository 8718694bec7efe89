import numpy as np
import oracle
import pytest
from builders import matrices
from hypothesis import given
from support import HAMMING, REFERENCE, needs_reference

from zerocode import Code, InputError, inspect, load_code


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


@needs_reference
@pytest.mark.parametrize(
    ("n", "file"),
    [
        (128, "aff3ct/CCSDS_64_128.alist"),
        (256, "derived/CCSDS_n256_k128.alist"),
        (512, "msal1/CCSDS_ldpc_n512_k256.alist"),
    ],
)
def test_ccsds_codes_equal_the_published_files(n, file):
    assert load_code(f"ccsds-{n}") == load_code(REFERENCE / "matrices" / file)


@needs_reference
@pytest.mark.parametrize("graph", [1, 2])
def test_5g_shifts_equal_the_published_tables(graph):
    table = np.loadtxt(REFERENCE / f"nr5g/bg{graph}_shifts.tsv", int, skiprows=1)
    for line in (REFERENCE / "nr5g/lifting_sizes.tsv").read_text().splitlines()[1:]:
        index, sizes = line.split()
        for size in map(int, sizes.split(",")):
            code = load_code(f"5g-bg{graph}-z{size}")
            first = code.graph.rows % size == 0
            assert code.graph.columns[first].tolist() == (table[:, 1] * size + table[:, 2 + int(index)] % size).tolist()
            assert (code.graph.rows[first] // size).tolist() == table[:, 0].tolist()

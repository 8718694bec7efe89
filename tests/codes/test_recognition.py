"""Which format reads a file, and what is said when none or several could."""

import dialects
import numpy as np
import pytest
from dialects import MATRIX_WRITERS, POLAR_WRITERS, TABLE_WRITERS, lines
from support import HAMMING, REFERENCE, ROOT, needs_reference

from zerocode import Code, InputError, PolarCode, load_code, save_code
from zerocode.codes.formats.base import Fit
from zerocode.codes.formats.registry import FORMATS
from zerocode.codes.formats.source import Hints, Source
from zerocode.codes.named import reliability
from zerocode.errors import InputWarning

INPUTS = ROOT / "tests/data/inputs"
GENERATOR = np.hstack([np.eye(4, dtype=int), HAMMING[:, :4].T])
SEEDS = range(25)


@pytest.fixture
def read(tmp_path):
    def call(content, **hints):
        (tmp_path / "file").write_bytes(dialects.as_bytes(content))
        return load_code(tmp_path / "file", **hints)

    return call


def sure_formats(content, **hints):
    source = Source(dialects.as_bytes(content), Hints(**hints))
    fits = [(each.name, each.fit(source)) for each in FORMATS]
    return {name for name, fit in fits if fit == max(Fit.CERTAIN, *(other for _, other in fits))}


@pytest.mark.parametrize(
    ("name", "dialect"), [(name, each) for name in MATRIX_WRITERS for each in MATRIX_WRITERS[name]]
)
def test_random_matrices_read_back_and_no_other_format_claims_them(read, name, dialect):
    for seed in SEEDS:
        matrix = dialects.random_matrix(np.random.default_rng(seed))
        content = MATRIX_WRITERS[name][dialect](matrix)
        assert read(content) == read(content, format=name) == Code(matrix), seed
        assert sure_formats(content) <= {name}, seed


@pytest.mark.parametrize("dialect", TABLE_WRITERS)
def test_random_shift_tables_read_back(read, dialect):
    for seed in SEEDS:
        table, lift, matrix = dialects.random_table(np.random.default_rng(seed))
        content = TABLE_WRITERS[dialect](table, lift)
        assert read(content, lift=lift) == Code(matrix), seed
        assert sure_formats(content, lift=lift) <= {"qc", "mat", "npy"}, seed
        if "no lift" in dialect:
            with pytest.raises(InputError, match="--lift"):
                read(content)
        else:
            assert read(content) == Code(matrix), seed
            with pytest.raises(InputError, match=f"lifting size is {lift}, not {lift + 1}"):
                read(content, lift=lift + 1)


@pytest.mark.parametrize("dialect", POLAR_WRITERS)
def test_random_polar_codes_read_back(read, dialect):
    for seed in SEEDS:
        (order, k, code), (write, needs) = dialects.random_polar(np.random.default_rng(seed)), POLAR_WRITERS[dialect]
        hints = {name: {"n": code.n, "k": k, "frozen": True}[name] for name in needs}
        found = read(write(order, k), **hints)
        assert (found.n, found.information) == (code.n, code.information), seed
        assert sure_formats(write(order, k), **hints) <= {"polar", "mat", "npy"}, seed


@pytest.mark.parametrize(
    ("name", "hints", "right"),
    [
        ("shift_table_no_header_3x5.qc", {"lift": 31}, "ref_3x5_with_header.qc"),
        ("proto_no_header.txt", {"lift": 6}, "ref_48_24.qc"),
        *((name, {}, "ref_48_24.qc") for name in ("proto.mat", "proto_dashes.qc", "neal_rows_first.alist")),
        *((name, {}, "ref_48_24.qc") for name in ("peg_compressed.dat", "small.pchk", "print_pchk.txt")),
        *((name, {}, "ref_48_24.qc") for name in ("triplets.txt", "ref.alist.gz")),
        ("polar_frozen_positions.txt", {"frozen": True}, "ref_polar_info.txt"),
        ("polar_frozen_mask.txt", {}, "ref_polar_info.txt"),
        ("polar_frozen_mask.txt", {"frozen": True}, "ref_polar_info.txt"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_users_files_give_the_right_code(name, hints, right):
    code, expected = load_code(INPUTS / name, **hints), load_code(INPUTS / right)
    assert (code, type(code)) == (expected, type(expected))


def test_users_files_with_other_answers():
    assert {load_code(path) for path in INPUTS.glob("ham_*")} == {Code(HAMMING)}
    assert load_code(INPUTS / "numpy_print_float_16x48.txt").matrix.shape == (16, 48)
    sequence = list(map(int, (INPUTS / "polar_sequence.txt").read_text().split()))
    assert load_code(INPUTS / "polar_sequence.txt", k=16) == PolarCode(32, sequence[16:])
    assert np.flatnonzero(load_code(INPUTS / "proto_two_circulants.qc").matrix[0]).tolist() == [0, 3, 10, 21]


@needs_reference
def test_the_5g_sequence_serves_shorter_codes():
    code = load_code(REFERENCE / "nr5g/polar_reliability_ascending.txt", n=128, k=40, crc=11)
    assert code == PolarCode(128, reliability.new_radio(128)[:51], 11)


DVB_LIKE = "54 318 1439 2756 2690 1021 859 2534\n55 726 463 2530 2813 3033 3830 365\n0 1456 2422\n1 1930 1083\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((INPUTS / "polar_frozen_positions.txt").read_text(), r"set \(--format polar\) or .* frozen set \(--frozen\)"),
        ((INPUTS / "shift_table_no_header_3x5.qc").read_text(), "give --lift"),
        ((INPUTS / "polar_sequence.txt").read_text(), "give --k"),
        (DVB_LIKE, "fits none of the formats"),
        (DVB_LIKE[:35], r"a shift table \(--format qc\) or a polar information set \(--format polar\)"),
        (lines([np.random.default_rng(0).permutation(64)]), "as a shift table: .* As a polar reliability sequence"),
        (str(np.eye(40, dtype=int)), "left out when this was printed"),
        ("H = [1 1 0;\n0 1 1", "before its brackets close"),
        ("H = [1 1 0; 0 1 1]';", "--transpose"),
        ("A = [1 1; 0 1]\nB = [1 0; 1 1]", "name it H"),
        (dialects.display(HAMMING, width=3).replace("Columns 4", "Columns 5"), "does not continue"),
        ("3 8\n" + lines(HAMMING), "fits none"),
        ("4 7\n" + lines(HAMMING), "the sizes are 4 and 7, but the matrix is 3 x 7"),
        ("2 1 4\n0+4 1\n", "adds a circulant to itself"),
        (dialects.pchk(HAMMING)[:-4], "cut short"),
        (dialects.printed_pchk(HAMMING).replace(" 1:", " 4:"), "line 5: it should begin with '1:'"),
        ("1 1 1\n1 2 1\n2 2 1\n2 3 1\n1 2 1\n", "line 5: row 1, column 2 is repeated"),
        (MATRIX_WRITERS["gzip"]["alist"](HAMMING)[:-9], "gzip file is damaged"),
        (dialects.alist(HAMMING) + "4\n0 1 2 2\n", "4 different columns"),
        (dialects.alist(HAMMING) + "4\n0 1 3 4\n", "do not determine a codeword"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_is_unclear_or_damaged_is_refused_by_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "hints", "message"),
    [
        (lines(HAMMING.T), {}, r"more rows \(7\) than columns \(3\); add --transpose"),
        (lines(GENERATOR), {}, "dense .* --format generator"),
        (lines(np.random.default_rng(0).integers(2, size=(20, 40))), {}, "dense"),
        ("1 1 0 0\n0 1 1 0\n", {}, "1 columns of H are empty"),
        ("0 1 2 4", {"format": "polar"}, "least reliable positions; add --frozen"),
        ("3 5 6 7", {"frozen": True, "n": 8}, "least reliable positions; leave out --frozen"),
        ("0 1 2 4", {"frozen": True}, "taken to be 8; give --n"),
        ("9 -1 2\n0 1 -1\n", {"lift": 4}, "modulo 4.*check the lifting size"),
        (lines(HAMMING), {"lift": 4}, "--lift has no effect .* --format qc"),
        (lines(HAMMING), {"frozen": True}, "--frozen has no effect"),
        ("3 5 6 7", {"transpose": True}, "--transpose has no effect"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_an_unlikely_reading_draws_a_warning(read, content, hints, message):
    with pytest.warns(InputWarning, match=message) as caught:
        read(content, **hints)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        ((INPUTS / "generator_only.mat").read_bytes(), {}),
        (f"G = [{lines(GENERATOR)}]", {}),
        (dialects.display(GENERATOR, "G"), {}),
        (lines(GENERATOR), {"format": "generator"}),
        (dialects.alist(GENERATOR), {"format": "generator"}),
        (lines(GENERATOR.T), {"format": "generator", "transpose": True}),
        (dialects.alist(GENERATOR.T) + "\n# Positions of the information bits in the codewords:\n4\n0 1 2 3\n", {}),
    ],
    ids=range(7),
)
def test_a_generator_gives_the_code_that_it_generates(read, content, hints):
    with pytest.warns(InputWarning, match="not sparse by design"):
        assert read(content, **hints) == Code(HAMMING)


def test_random_generators_span_their_code_and_systematic_ones_encode_as_they_do(read):
    for seed in SEEDS:
        generator = np.random.default_rng(seed)
        rows = dialects.random_matrix(generator)
        code = read(lines(np.vstack([rows, rows[0] ^ rows[1]])), format="generator")
        assert code.k == len(rows) and not (code.matrix @ rows.T % 2).any()
        systematic = np.hstack([rows, np.eye(len(rows), dtype=int)])
        assert (read(lines(systematic), format="generator").encode(np.eye(len(rows))) == systematic).all()


def test_aff3cts_information_positions_carry_the_message_and_are_written_again(read, tmp_path):
    code = read(dialects.alist(HAMMING) + "\n# Positions of the information bits in the codewords:\n4\n6 0 4 5\n")
    words = code.encode(np.eye(4))
    assert (code.matrix == HAMMING).all() and not (HAMMING @ words.T % 2).any()
    assert (words[:, [6, 0, 4, 5]] == np.eye(4)).all() and (code.message_of(words) == np.eye(4)).all()
    save_code(code, tmp_path / "again.alist")
    assert load_code(tmp_path / "again.alist").information_positions.tolist() == [6, 0, 4, 5]


def test_a_tall_alist_is_turned_only_if_it_is_no_code_as_it_stands(read):
    dependent = load_code(INPUTS / "ref_3x5_with_header.qc").matrix  # rank 91 of 93
    assert read(dialects.alist(dependent.T)) == Code(dependent)
    redundant = np.array([np.array(picks) @ HAMMING % 2 for picks in np.ndindex(2, 2, 2)][1:] * 2)
    with pytest.warns(InputWarning, match="more rows"):
        assert read(dialects.alist(redundant)) == Code(redundant)

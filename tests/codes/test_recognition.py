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
        assert sure_formats(content, lift=lift) <= {"qc", "mat", "npy", "octave"}, seed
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
        *((name, {}, "ref_24_12.alist") for name in ("lists_both.c", "lists_rows.h", "lists_columns.dat")),
        *((name, {}, "ref_24_12.alist") for name in ("index_pairs_2xE.npy", "title_two_lines.txt")),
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


@pytest.mark.parametrize(
    ("name", "hints", "size"),
    [
        ("lists_weight2.txt", {}, (18, 10, 36)),
        ("flat_staircase.c", {}, (24, 12, 59)),
        ("octave_table_and_Z.mat", {}, (30, 15, 70)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_users_files_give_the_right_size(name, hints, size):
    code = load_code(INPUTS / name, **hints)
    assert (code.n, code.k, code.edges) == size


@pytest.mark.parametrize(("name", "hints"), [("polar_rank_and_position.csv", {}), ("nested_64.pc", {"n": 32})])
def test_a_polar_sequence_gives_its_best_positions(name, hints):
    assert load_code(INPUTS / name, k=16, **hints) == PolarCode(32, [11, 13, 14, 15, 19, *range(21, 32)])


def test_libldpcs_keys_give_the_punctured_columns():
    assert load_code(INPUTS / "pairs_with_keys.txt") == load_code(INPUTS / "ref_24_12.alist", punctured="4-5")


@pytest.mark.parametrize(("lift", "chosen", "shift"), [(5, "set 0, as it lacks", 1), (6, "set 1, which TS", 3)])
def test_a_base_graph_takes_the_set_for_its_lift_and_says_so(lift, chosen, shift):
    with pytest.warns(InputWarning, match=chosen):
        code = load_code(INPUTS / "base_graph_long.csv", lift=lift)
    assert (code.n, code.k, code.edges, code.graph.columns[0]) == (6 * lift, 3 * lift, 14 * lift, shift)


@needs_reference
@pytest.mark.parametrize(("graph", "lift"), [(1, 15), (2, 7), (2, 64)])
def test_3gpps_tables_give_the_5g_codes(graph, lift):
    code = load_code(REFERENCE / f"nr5g/bg{graph}_shifts.tsv", lift=lift, punctured=2 * lift)
    assert code == load_code(f"5g-bg{graph}-z{lift}")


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
        ((INPUTS / "base_graph_long.csv").read_text(), "give --lift"),
        ((INPUTS / "protograph_counts.txt").read_text(), "^(?!.*--lift).*protograph"),
        ("2 2 1 3\n2 1 2 2\n", "^(?!.*--lift).*looks like a protograph"),
        ((INPUTS / "shortened.json").read_text(), "give --shorten"),
        ((INPUTS / "pairs_with_keys.txt").read_text().replace("[0]:", "[1]: 3"), "give --shorten"),
        (lines(HAMMING, ",").replace("\n1,0,1", "\n1,0,NaN"), "line 2: entry 3 is 'NaN'[^-]*$"),
        (lines(HAMMING).replace("\n1 0 1", "\n1 0 11"), "line 2: entry 3 is '11'[^-]*$"),
        (dialects.octave(H=HAMMING)[:-8], "damaged"),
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
        (MATRIX_WRITERS["gzip"]["alist"](HAMMING)[:-9], "file is damaged"),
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
        ((INPUTS / "polar_bit_reversed.txt").read_text(), {}, "bit-reversed set fits the partial order"),
        ((INPUTS / "polar_population.mat").read_bytes(), {}, "may hold 4 polar masks"),
        ((INPUTS / "protograph_counts.txt").read_text(), {"lift": 8}, "looks like a protograph"),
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
    assert caught[0].filename == read.__code__.co_filename  # the caller's file, and none of the package's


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


BOTH = {
    "mat": lambda h, g: dialects.mat({"G": g, "H": h}),
    "npz, Gᵀ": lambda h, g: dialects.saved(np.savez, H=h, G=g.T),
    "Octave": lambda h, g: dialects.octave(G=g, H=h),
    "script": lambda h, g: f"G = [{lines(g)}];\nH = [{lines(h)}];",
}


@pytest.mark.parametrize("write", BOTH.values(), ids=BOTH)
def test_a_generator_beside_h_gives_the_encoder_and_must_agree(read, write):
    h, g = np.roll(HAMMING, 3, axis=1), np.roll(GENERATOR, 3, axis=1)
    code = read(write(h, g))
    assert (code.matrix == h).all() and (code.encode(np.eye(4)) == g).all()
    assert code.information_positions.tolist() == [3, 4, 5, 6]
    for wrong in (GENERATOR, g[:3]):
        with pytest.raises(InputError, match="G does not generate the code of H"):
            read(write(h, wrong))
    for other, cause in ((np.tri(4, dtype=int) @ g % 2, "not systematic"), (g[:, :3], "columns and H has 7")):
        with pytest.warns(InputWarning, match=f"G is passed over, .*{cause}"):
            assert read(write(h, other)) == Code(h)


def test_users_generators():
    reference = load_code(INPUTS / "ref_24_12.alist").matrix
    both, alone = load_code(INPUTS / "octave_H_and_G.mat"), load_code(INPUTS / "octave_G_only.mat")
    assert (
        (both.matrix == reference).all()
        and alone.k == 12
        and (both.encode(np.eye(12)) == alone.encode(np.eye(12))).all()
    )
    assert load_code(INPUTS / "H_and_G_message_last.mat").information_positions.tolist() == [*range(12, 24)]


def test_a_mat_file_that_crashes_scipy_is_refused_and_the_next_is_read(read):
    content = bytearray(dialects.mat({"H": HAMMING.astype(float)}))
    content[176:178] = 0xFF, 0x7F  # the type of the values
    with pytest.raises(InputError, match="damaged"):
        read(bytes(content))
    assert read(dialects.mat({"H": HAMMING})) == Code(HAMMING)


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

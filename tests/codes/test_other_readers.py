"""A file that we write means the same to other programs, or we say what it lacks."""

import warnings

import numpy as np
import oracle
import pytest
import scipy.io

from zerocode import Code, InputError, PolarCode, Spec, compare, load_code, save_code
from zerocode.codes.code import with_message_at
from zerocode.errors import InputWarning


def warnings_of(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        function(*arguments, **keywords)
    return " ".join(str(each.message) for each in caught if each.category is InputWarning)


@pytest.mark.parametrize(("name", "size"), [("ccsds-128", 1), ("zerocode-128-64", 1), ("wifi-648-324", 27)])
def test_a_shift_table_is_the_same_matrix_to_a_reader_of_one_shift_per_block(name, size, tmp_path):
    said = warnings_of(save_code, name, tmp_path / "a.qc")
    (columns, rows, z), *table = (
        list(map(int, line.split())) for line in (tmp_path / "a.qc").read_text().split("\n") if line
    )
    blocks = [[np.roll(np.eye(z), shift, axis=1) * (shift >= 0) for shift in row] for row in table[:rows]]
    assert (np.block(blocks) == load_code(name).matrix).all() and (z, len(blocks[0])) == (size, columns)
    assert load_code(tmp_path / "a.qc") == load_code(name) and ("lifting size 1" in said) == (size == 1)


def test_an_alist_is_the_same_matrix_to_a_reader_that_takes_every_number_for_an_index(tmp_path):
    save_code(code := load_code("wifi-648-324"), tmp_path / "a.alist")
    lists = [list(map(int, line.split())) for line in (tmp_path / "a.alist").read_text().splitlines()[4:]]
    assert lists == [(np.flatnonzero(line) + 1).tolist() for line in (*code.matrix.T, *code.matrix)]


def test_an_alist_with_message_positions_and_a_crc_reads_back(tmp_path):
    code = load_code(with_message_at(load_code("ccsds-128"), tuple(range(63, -1, -1))), crc=11)
    assert "lacks the CRC;" in warnings_of(save_code, code, tmp_path / "a.alist")
    assert load_code(tmp_path / "a.alist", crc=11) == code


@pytest.mark.parametrize(
    ("code", "variable"),
    [
        (load_code("wifi-648-324"), "H"),
        (Code([[1, 0, 1, 1], [0, 1, 1, 1]]), "H_encoder"),
        (Code([[1, 1, 0, 0], [1, 1, 0, 0], [0, 1, 1, 1]]), "H_encoder"),
    ],
)
def test_matlab_gets_a_sparse_logical_matrix_with_invertible_last_columns(code, variable, tmp_path):
    said, stored = warnings_of(save_code, code, tmp_path / "a.mat"), scipy.io.loadmat(tmp_path / "a.mat")
    assert (variable, stored[variable].shape, "logical") in scipy.io.whosmat(tmp_path / "a.mat")
    matrix, columns = stored[variable].toarray().astype(int), stored.get("columns", 1.0 + np.arange(code.n))
    assert oracle.rank(matrix[:, code.k :]) == len(matrix) == code.rank
    words = code.encode(np.eye(code.k, dtype=int))[:, columns.ravel().astype(int) - 1]
    assert not (words @ matrix.T % 2).any() and (words[:, : code.k] == np.eye(code.k)).all()
    assert load_code(tmp_path / "a.mat") == code and ("H_encoder" in said) == (variable == "H_encoder")


@pytest.mark.parametrize(
    ("code", "suffix", "lost"),
    [
        (load_code("5g-128-64", crc=6), ".alist", "the punctured columns and the CRC"),
        (load_code("5g-bg2-z4", crc=6), ".qc", "the CRC"),
        (load_code("zerocode-32"), ".npz", "the decoder that it was designed for"),
        (with_message_at(Code([[1, 1, 0], [0, 1, 1]]), (2,)), ".mtx", "the message positions"),
        (PolarCode(16, range(8, 16), 4), ".pc", "the CRC"),
        (PolarCode(16, range(8, 16)), ".alist", "the polar information set"),
    ],
)
def test_a_lossy_format_says_what_is_lost(code, suffix, lost, tmp_path):
    assert f"lacks {lost};" in warnings_of(save_code, code, tmp_path / f"a{suffix}")
    assert not warnings_of(save_code, code, tmp_path / "a.json") + warnings_of(
        save_code, "ccsds-128", tmp_path / "b.alist"
    )


def test_codes_differ_by_their_puncturing_their_crc_and_their_message_positions():
    plain = load_code("ccsds-128")
    others = [load_code(plain, **change) for change in ({"punctured": 4}, {"crc": 16}, {"crc": "16:0x8005"})]
    assert len({plain, *others, with_message_at(plain, tuple(range(63, -1, -1)))}) == 5
    assert others[0] == load_code("ccsds-128", punctured="0-3") and plain == with_message_at(plain, tuple(range(64)))


@pytest.mark.parametrize("pattern", ["1,1,1,0", "1 1 1 0", "[1, 1, 1, 0]", [1, 1, 1, 0], np.arange(4) < 3], ids=str)
def test_zeros_and_ones_are_a_pattern_of_blocks(pattern):
    last_quarter = tuple(range(96, 128))
    assert load_code("ccsds-128", punctured=pattern).punctured == last_quarter
    assert (
        Spec(n=128, k=64, punctured=pattern).structure.punctured
        == Spec(n=96, k=64, fer=0.1, punctured=pattern).structure.punctured
        == last_quarter
    )


@pytest.mark.parametrize(
    ("punctured", "message"), [("1,1,1,1,0", "5 blocks"), ("1,0", "two columns or two blocks"), (65, "at most 64")]
)
def test_doubtful_or_impossible_puncturing_is_refused(punctured, message):
    with pytest.raises(InputError, match=message):
        load_code("ccsds-128", punctured=punctured)
    with pytest.raises(InputError, match=message):
        Spec(n=128, k=64, punctured=punctured)


def test_punctured_goes_to_the_file_that_cannot_state_it_and_never_replaces_silently(cli, tmp_path):
    save_code("5g-100-50", tmp_path / "mine.alist")
    codes = compare([tmp_path / "mine.alist", "5g-128-64", "ccsds-128"], 0.5, punctured=18, workers=1)["codes"]
    assert [code["punctured"] for code in codes] == [18, 22, 0]
    cli("convert", "mine.alist", "mine.json", "--punctured", 18)
    assert load_code("mine.json") == load_code("5g-100-50")
    assert "replaces its own 18 punctured columns" in cli("inspect", "mine.json", "--punctured", 9).err

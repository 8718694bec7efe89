"""Index lists, read as radio projects keep them and written for their decoders."""

import subprocess

import dialects
import numpy as np
import pytest
from compiled import needs
from dialects import LIST_WRITERS, lines, lists, ragged, random_ldpc
from support import HAMMING, REFERENCE, needs_reference

from zerocode import Code, InputError, load_code, save_code
from zerocode.codes.code import with_message_at
from zerocode.errors import InputWarning

H = random_ldpc(np.random.default_rng(0))


def staircase(m):
    return np.eye(m, dtype=int) + np.eye(m, k=-1, dtype=int)


@pytest.mark.parametrize("write", LIST_WRITERS.values(), ids=LIST_WRITERS)
def test_random_lists_read_back_even_beside_the_lift_of_a_design(read, write):
    for seed in range(12):
        h = random_ldpc(np.random.default_rng(seed))
        assert read(write(h)) == read(write(h), format="lists") == read(write(h), lift=128) == Code(h), seed


def test_lists_that_begin_with_an_identity_keep_it(read):
    h = np.hstack([np.eye(len(H), dtype=int), H])
    assert read(lines(ragged(h))) == read(lines(ragged(h.T))) == Code(h)


def test_an_interleaver_and_its_inverse_are_no_code(read):
    order = np.random.default_rng(0).permutation(40)
    assert read(f"H = {H.tolist()}\norder = {order.tolist()}\ninverse = {order.argsort().tolist()}") == Code(H)


def test_lists_longer_than_the_head_of_a_file(read):
    code = load_code("5g-bg2-z128")
    assert (read(lines(ragged(code.matrix.T))).matrix == code.matrix).all()


@needs_reference
def test_the_deployed_codes_in_their_projects_layouts(read):
    """The first numbers of each array are those in ft8_lib's constants.c and in codec2's HRA_112_112.c."""
    ft8, hra = (load_code(REFERENCE / f"deployed/{name}.alist") for name in ("ft8_174_91", "codec2_HRA_112_112"))
    ft8_lib, codec2 = dialects.like_ft8_lib(ft8.matrix), dialects.like_codec2(hra.matrix[:, :112], 224)
    assert "{\n    { 4, 31, 59, 91, 92, 96, 153 },\n    { 5, 32, 60, 93, 115, 146, 0 }," in ft8_lib
    assert "H_rows[] = {\n22, 18, 15, 63, 16, 13, 1," in codec2 and "H_cols[] = {\n7, 8, 52, 12, 12, 42," in codec2
    assert read(ft8_lib) == read(dialects.like_wsjtx(ft8.matrix)) == ft8 and read(codec2) == hra


def test_codec2s_staircase_follows_from_the_length(read):
    (m, k), whole = H.shape, Code(np.hstack([H, staircase(len(H))]))
    assert (
        read(dialects.like_codec2(H, k + m)) == read(f"#define CODELENGTH {k + m}\n{dialects.like_codec2(H)}") == whole
    )
    with pytest.warns(InputWarning, match=f"staircase of {m} parity columns is added.*--n {k}"):
        assert read(dialects.like_codec2(H)) == whole
    assert read(dialects.like_codec2(H), n=k) == Code(H)
    in_blocks_of_two = (np.eye(m, dtype=int) + np.eye(m, k=-2, dtype=int))[:, :-2]
    assert read(dialects.like_codec2(H, k + m - 2)) == Code(np.hstack([H, in_blocks_of_two]))


def with_one_moved(h):
    moved, column = h.copy(), h[0].argmax()
    moved[0, column], moved[h[:, column].argmin(), column] = 0, 1
    return moved


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            dialects.c_array("a", lists(H)) + dialects.c_array("b", lists(with_one_moved(H).T)),
            "only one of check 1 and",
        ),
        (lines(ragged(H) + ragged(with_one_moved(H).T)), "only one of check 1 and"),
        (lines([*ragged(H), [5, 9, 9, 12]]), f"line {len(H) + 1}: .* column 9 is repeated"),
        (dialects.c_array("a", lists(H)) + dialects.c_array("b", lists(H[:, ::-1])), r"several codes \(a, b\)"),
        (lines(row[::-1] for row in ragged(HAMMING)), "give --lift, or --format lists"),
    ],
    ids=range(5),
)
def test_lists_that_are_unclear_or_damaged_are_refused_by_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("hints", [{}, {"format": "lists"}])
def test_a_heading_without_lists_is_refused(read, hints):
    with pytest.raises(InputError):
        read("col,row", **hints)


def test_a_polar_set_with_a_stray_brace_is_not_taken_for_lists(read):
    code = read("31 30 29 27\n23 15 28 26\n25 22 21 19\n{\n 13 11 7\n")
    assert list(code.information) == [7, 11, 13, 15, 19, 21, 22, 23, 25, 26, 27, 28, 29, 30, 31]


def test_a_small_table_is_read_as_shifts_only_with_a_warning(read):
    assert read(lines(ragged(HAMMING))) == Code(HAMMING)
    with pytest.warns(InputWarning, match="also fits as index lists"):
        assert read(lines(ragged(HAMMING)), lift=8).n == 32


@pytest.mark.parametrize("name", ["5g-128-64", "ccsds-128", "wifi-648-540", "zerocode-32"])
def test_a_header_reads_back_with_its_puncturing(tmp_path, name):
    save_code(name, tmp_path / "a.h")
    assert load_code(tmp_path / "a.h") == load_code(name)


def test_a_header_reads_back_with_its_message_positions_and_even_if_tall(tmp_path):
    for code in (with_message_at(Code(HAMMING), (6, 0, 4, 5)), Code(np.vstack([HAMMING] * 3))):
        save_code(code, tmp_path / "a.h")
        assert load_code(tmp_path / "a.h") == code


@needs("gcc")
def test_a_program_checks_a_codeword_with_the_header_which_says_what_it_needs(tmp_path):
    code = load_code("5g-128-64")
    with pytest.warns(InputWarning, match="needs a decoder that supports 1 to .* checks per bit.* 22 punctured bits"):
        save_code(code, tmp_path / "code.h")
    word = code.encode(np.arange(64) % 3 == 0)
    (tmp_path / "main.c").write_text(f"""#include "code.h"
        int main(int count, char **arguments) {{
            uint8_t word[LDPC_N] = {{{", ".join(map(str, word))}}};
            int failed = 0;
            word[ldpc_message_bits[0] - 1] ^= count > 1 && arguments[1];
            for (int check = 0; check < LDPC_M; check++) {{
                int sum = 0;
                for (int at = 0; at < ldpc_check_degrees[check]; at++) sum ^= word[ldpc_check_bits[check][at] - 1];
                failed += sum;
            }}
            return failed;
        }}""")
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c"], cwd=tmp_path, check=True)
    failed = [subprocess.run([tmp_path / "a.out", *flip], check=False).returncode for flip in ([], ["flip"])]
    assert failed == [0, code.column_degrees[0]] and "punctured" in (tmp_path / "code.h").read_text()[:300]

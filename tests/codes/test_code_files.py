"""The JSON code file, which loses nothing."""

import json

import numpy as np
import pytest
from builders import grown
from support import HAMMING

from zerocode import Code, InputError, PolarCode, load_code, save_code
from zerocode.codes.code import with_message_at


def shortened_code():
    return grown(n=50, k=23, fer=1e-2, lift=5, punctured=8)


def facts(code):
    return code, type(code), code.k, code.punctured, code.information_positions.tolist(), code.shortened


@pytest.mark.parametrize(
    "code",
    [
        load_code("5g-128-64"),
        load_code("ccsds-128"),
        with_message_at(Code(HAMMING), (6, 0, 4, 5)),
        Code([[1, 1, 0, 0], [0, 0, 0, 0], [1, 1, 0, 0]]),
        PolarCode(16, [7, 9, 10, 11, 12, 13, 14, 15], 4),
        shortened_code(),
    ],
    ids=["punctured", "lifted", "stated positions", "degenerate", "polar", "shortened"],
)
@pytest.mark.filterwarnings("ignore:.*columns of H are empty")
def test_a_code_comes_back_whole_however_the_json_is_saved(code, tmp_path):
    save_code(code, tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text()
    (tmp_path / "b.txt").write_text(json.dumps(json.loads(text), indent=4, sort_keys=True), "utf-16", newline="\r\n")
    pasted = "```json\n// ours\n" + json.dumps(json.loads(text, parse_int=float)) + "\n```\n"
    (tmp_path / "pasted.md").write_text(pasted)
    for name in ("a.json", "b.txt", "pasted.md"):
        assert facts(load_code(tmp_path / name)) == facts(code)
    save_code(tmp_path / "b.txt", tmp_path / "c.json")
    assert (tmp_path / "c.json").read_text() == text


def test_it_states_the_lift_of_a_shortened_code_and_rows_that_any_program_can_read(cli, tmp_path):
    save_code(code := shortened_code(), tmp_path / "a.json")
    record = json.loads((tmp_path / "a.json").read_text())
    assert (record["n"], record["k"], record["lift"], record["shortened"]) == (58, 23, 5, [23, 24])
    assert record["rows"] == [np.flatnonzero(row).tolist() for row in code.matrix]
    assert "lift 5, 2 bits shortened, 8 bits punctured" in cli("inspect", "a.json").err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k": 5}, "k is given as 5, but the code has k = 4"),
        ({"n": 6}, "row 3 is .*give different columns from 0 to 5"),
        ({"n": "7"}, "give a whole number"),
        ({"lift": 7}, "not quasi-cyclic at lift 7"),
        ({"rows": [[0, 0]]}, "different columns"),
        ({"rows": 3}, "not a list"),
        ({"punctured": [True]}, "punctured is"),
        ({"message_positions": [1, 2, 3, 6]}, "do not determine a codeword"),
        ({"format_version": 3}, "upgrade ZeroCode"),
    ],
)
def test_a_record_that_contradicts_itself_is_refused(change, message, tmp_path):
    save_code(HAMMING, tmp_path / "a.json")
    record = json.loads((tmp_path / "a.json").read_text()) | change
    (tmp_path / "a.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        load_code(tmp_path / "a.json")


def test_a_runs_other_files_and_broken_json_are_named_for_what_they_are(designed, refusal, tmp_path):
    assert "give its folder or best.json" in refusal("inspect", designed[0] / "run.json")
    (tmp_path / "cut.json").write_text((designed[0] / "best.json").read_text()[:-30])
    assert "not valid JSON" in refusal("inspect", "cut.json")

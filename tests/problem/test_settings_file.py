"""A YAML value means what it says, or is refused."""

from contextlib import suppress

import pytest
from support import ROOT

from zerocode import InputError, Spec
from zerocode.problem.settings_file import read_settings
from zerocode.runs.config import KEYWORDS, resolve_config

INPUTS = ROOT / "tests/data/inputs"


def settings_of(tmp_path, **values):
    (tmp_path / "a.yaml").write_text(
        "".join(f"{key}: {value}\n" for key, value in ({"n": 128, "k": 64} | values).items())
    )
    return resolve_config(read_settings(tmp_path / "a.yaml")).keywords()


def test_a_leading_zero_is_no_octal_mark():
    assert Spec.from_yaml(INPUTS / "leading_zero.yaml") == Spec(n=64, k=32)


@pytest.mark.parametrize(
    ("name", "cause"), [("ebn0_colon", "ebn0 = '1:4'"), ("bad_date", "seed = '2024-13-45'"), ("alias_bomb", "limit")]
)
def test_users_files_are_refused_in_one_line(refusal, name, cause):
    assert cause in refusal("design", INPUTS / f"{name}.yaml", "--out", "run")


@pytest.mark.parametrize("field", KEYWORDS)
def test_no_field_takes_a_surprise(tmp_path, field):
    for text, misread in (("1:4", 64), ("020", 16), ("0:0.5", 0.5), ("2024-01-31", None), ("yes", 1), ("[[1]]", None)):
        try:
            value = settings_of(tmp_path, **{field: text})[field]
        except InputError:
            continue
        assert value is True or value != misread
        assert value in (20, tuple(range(20)), True) or str(value).endswith((text, "[['1']]")), (text, value)


@pytest.mark.parametrize("field", KEYWORDS)
def test_no_field_trips_over_an_extreme_number(tmp_path, field):
    for text in ("9" * 30, "-" + "9" * 30, 2**63 - 1, "1e308", f"[{'9' * 30}]"):
        with suppress(InputError):
            assert settings_of(tmp_path, **{field: text})["n"] == 128


@pytest.mark.parametrize(
    ("field", "text", "value"),
    [
        ("learning_rate", "1e-3", 1e-3),
        ("max_edges", "0x100", 256),
        ("seed", "1_000", 1000),
        ("girth", "~", None),
        ("girth", "6.0", 6),
        ("polish", "off", False),
        ("warm_start", "off", "none"),
        ("punctured", "[08, 010]", (8, 10)),
        ("policy_layers", "[&width 16, *width]", (16, 16)),
        ("iterations", "!!int 010", 10),
    ],
)
def test_the_value_meant(tmp_path, field, text, value):
    assert settings_of(tmp_path, **{field: text})[field] == value

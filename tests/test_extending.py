"""The examples in CONTRIBUTING.md, added to a copy of the package as the page says."""

import json
import re

import numpy as np
import oracle
import pytest
from scipy.special import ndtr
from support import ROOT, copy_of_package, run

from zerocode import load_code

PAGE = (ROOT / "CONTRIBUTING.md").read_text()
EXAMPLES = re.findall(r"`(\S+\.py)` gets the line `([^`]+)`.*?```python\n# (\S+)\n(.*?)```", PAGE, re.S)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    package = copy_of_package(folder)
    assert len(EXAMPLES) == 6
    for registry, line, file, source in EXAMPLES:
        (package / file).write_text(source)
        parent, _, module = file.removesuffix(".py").replace("/", ".").rpartition(".")
        needed = f"from zerocode.{parent} import {module}\n" if line.startswith(module) else ""
        entries = re.compile(r"^(?:_ALL|CONSTRAINTS|FORMATS)\b.*= \(\n", re.M)
        text = (package / registry).read_text()
        first = entries.search(text)
        (package / registry).write_text(f"{text[: first.start()]}{needed}{first[0]}    {line}\n{text[first.end() :]}")
    return folder


def test_help_lists_them(extended):
    printed = run("design", "--help", cwd=extended).stdout
    assert all(word in printed for word in ("--max-span", "erasing", "hard", "greedy", "ldgm"))


@pytest.mark.slow
def test_a_design_uses_the_new_family_method_and_constraint_and_the_new_format_holds_its_code(extended):
    flags = "--family", "ldgm", "--method", "greedy", "--max-span", 11, "--steps", 20, "--workers", 1
    assert "span ≤ 11" in run("design", "--n", 12, "--k", 4, *flags, "--out", "run", cwd=extended).stdout
    matrix = load_code(extended / "run/best.alist").matrix
    assert oracle.is_valid(matrix) and (matrix[:, 4:] == np.eye(8)).all() and not matrix[7, 0]
    run("convert", "run/best.alist", "best.hex", cwd=extended)
    run("convert", "best.hex", "back.alist", cwd=extended)
    assert (load_code(extended / "back.alist").matrix == matrix).all()


def test_the_new_decoder_has_the_error_rate_of_the_bare_channel(extended):
    printed = run("simulate", "ccsds-128", "--crossover", 0.02, "--decoder", "hard", "--json", cwd=extended).stdout
    assert json.loads(printed)["points"][0]["ber"] == pytest.approx(0.02, rel=0.06)


def test_the_new_channel_has_the_error_rate_of_theory(extended):
    flags = "--ebn0", 6, "--channel", "erasing", "--decoder", "hard", "--frame-errors", 2000, "--json"
    (point,) = json.loads(run("simulate", "ccsds-128", *flags, cwd=extended).stdout)["points"]
    assert point["ber"] == pytest.approx(0.1 / 2 + 0.9 * ndtr(-np.sqrt(10**0.6)), rel=0.03)

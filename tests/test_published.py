"""Checks against outside sources: the matrices of standards, and error rates that other simulators have published.

data/published/digests.json holds the SHA-256 digest of each standard matrix or table, computed from another project's
copy of it. data/published/error_rates.json holds points of published curves, with their citations. The outside files
themselves are not part of ZeroCode, so only the tests that check these two data files against them can skip.
"""

import hashlib
import json
import math

import numpy as np
import pytest
from support import REFERENCE, ROOT, needs_reference

from zerocode import PolarCode, load_code, simulate
from zerocode.codes.named import reliability

DIGESTS = json.loads((ROOT / "tests/data/published/digests.json").read_text())
CURVES = json.loads((ROOT / "tests/data/published/error_rates.json").read_text())

# Table 5.3.2-1 of 3GPP TS 38.212.
NR_LIFTING_SIZES = sorted(size for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if (size := a * 2**j) <= 384)
OUR_FRAME_ERRORS = 1000
MAX_STANDARD_ERRORS = 3.5  # by chance, one of 21 points would lie further out for about 1% of all seeds


def digest(numbers):
    """Return the SHA-256 digest of a sequence of integers, each written as 32 bits in little-endian order."""
    return hashlib.sha256(np.asarray(numbers).astype("<i4").tobytes()).hexdigest()


def canonical_form(shape, rows, columns, punctured):
    """Return m, n, the number of ones, each one's row and column in row-major order, and the punctured columns."""
    edges = np.column_stack([rows, columns])[np.lexsort((columns, rows))]
    return np.concatenate([shape, [len(edges)], edges.ravel(), sorted(punctured)])


def named_code(name):
    code = load_code(name)
    return canonical_form((code.m, code.n), code.graph.rows, code.graph.columns, code.punctured)


def our_numbers(name):
    """Return ZeroCode's version of an entry in digests.json. A 5G base graph is its matrices at every lifting size."""
    if name == "5g-polar-sequence":
        return reliability.new_radio(1024)[::-1]
    if name in ("5g-bg1", "5g-bg2"):
        return np.concatenate([named_code(f"{name}-z{size}") for size in NR_LIFTING_SIZES])
    return named_code(name)


def expanded(block_rows, block_columns, shifts, size, punctured):
    """Return the canonical form of a quasi-cyclic matrix, without using ZeroCode."""
    ones = [
        (row * size + at, column * size + (at + shift) % size)
        for row, column, shift in zip(block_rows.tolist(), block_columns.tolist(), shifts.tolist(), strict=True)
        for at in range(size)
    ]
    shape = (block_rows.max() + 1) * size, (block_columns.max() + 1) * size
    return canonical_form(shape, *np.array(ones).T, punctured)


def their_numbers(entry):
    """Return the outside file's version of an entry in digests.json, without using ZeroCode."""
    path = REFERENCE / entry["file"]
    lines = [line.split() for line in path.read_text().splitlines() if line.strip() and not line.startswith("#")]
    if path.suffix == ".alist":
        n, m = map(int, lines[0])
        row_lists = lines[4 + n : 4 + n + m]
        ones = [(row, int(column) - 1) for row, listed in enumerate(row_lists) for column in listed if int(column)]
        return canonical_form((m, n), *np.array(ones).T, range(entry.get("leading_punctured_columns", 0)))
    if path.suffix == ".qc":
        table = np.array(lines[1:], int)
        return expanded(*np.nonzero(table >= 0), table[table >= 0], int(lines[0][2]), ())
    if path.suffix == ".tsv":
        block_rows, block_columns, *shifts_by_set = np.array(lines[1:], int).T
        sets = [line.split() for line in path.with_name("lifting_sizes.tsv").read_text().splitlines()[1:]]
        set_of = {int(size): int(index) for index, sizes in sets for size in sizes.split(",")}
        return np.concatenate(
            [expanded(block_rows, block_columns, shifts_by_set[set_of[z]], z, range(2 * z)) for z in sorted(set_of)]
        )
    return np.array(lines, int).ravel()


@pytest.mark.parametrize("name", DIGESTS)
def test_a_standard_code_equals_its_published_copy(name):
    assert digest(our_numbers(name)) == DIGESTS[name]["sha256"]


@needs_reference
@pytest.mark.parametrize("name", DIGESTS)
def test_a_digest_is_that_of_the_outside_file(name):
    assert digest(their_numbers(DIGESTS[name])) == DIGESTS[name]["sha256"]


def code_of(curve, ebn0_db):
    """Return a curve's code. AFF3CT's Gaussian approximation chooses a new information set at each noise level."""
    if "code" in curve:
        return load_code(curve["code"])
    n, k, construction = (curve["polar"][key] for key in ("n", "k", "construction"))
    orders = {
        "5G sequence": reliability.new_radio,
        "Reed-Muller": reliability.reed_muller,
        "Gaussian approximation": lambda n: reliability.gaussian_approximation(n, 2 * k / n * 10 ** (ebn0_db / 10)),
    }
    return PolarCode(n, orders[construction](n)[:k])


def standard_errors_apart(curve, published, offset_db=0.0):
    """Simulate a published point, and return ln(our FER / their FER) in units of its standard error."""
    code, ebn0_db = code_of(curve, published["ebn0_db"]), published["ebn0_db"] + offset_db
    (ours,) = simulate(code, ebn0_db, seed=1, frame_errors=OUR_FRAME_ERRORS, **curve["settings"])
    # The logarithm of a rate p that rests on e errors has a variance of about (1 - p) / e.
    variance = (1 - ours.fer) / ours.frame_errors + (1 - published["fer"]) / published["frame_errors"]
    return math.log(ours.fer / published["fer"]) / math.sqrt(variance)


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve["name"])
def test_the_simulator_reproduces_a_published_curve(curve):
    scores = {point["ebn0_db"]: standard_errors_apart(curve, point) for point in curve["points"]}
    assert max(map(abs, scores.values())) < MAX_STANDARD_ERRORS, scores
    # A bias that is too small to show at any one point adds up over the curve.
    assert abs(sum(scores.values())) / math.sqrt(len(scores)) < MAX_STANDARD_ERRORS, scores


def test_the_comparison_would_notice_a_quarter_of_a_decibel():
    curve = CURVES[0]
    assert standard_errors_apart(curve, curve["points"][-1], offset_db=-0.25) > MAX_STANDARD_ERRORS


@needs_reference
@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve["name"])
def test_the_points_are_those_of_the_outside_curves(curve):
    repository, _, path = curve["url"].removeprefix("https://github.com/").partition("/blob/HEAD/")
    outside = [
        {key: point[key] for key in ("ebn0_db", "fer", "frame_errors")}
        for each in json.loads((REFERENCE / "curves.json").read_text())
        if each["source"] == f"{repository}:{path}" and each["decoder"].lower() == curve["settings"]["decoder"]
        for point in each["points"]
    ]
    assert all(point in outside for point in curve["points"])

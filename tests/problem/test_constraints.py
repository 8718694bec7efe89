"""Structures, templates, a user's rule, the proofs of impossibility and the check at export."""

from dataclasses import replace
from itertools import product

import numpy as np
import oracle
import pytest
from builders import random_episode
from support import HAMMING, ROOT

from zerocode import Code, InputError, PcmEnv, Spec, load_code, load_library
from zerocode.runs.library_files import save_library
from zerocode.runs.results import MASKING_TABLE

TEMPLATE = "1 ? ? 0\n? ? 0 1\n"


@pytest.mark.parametrize(("graph", "lift", "rows"), [(2, 2, 42), (2, 7, 6), (1, 13, 4)])
def test_the_5g_structure_has_the_standards_b_zero_and_identity_blocks_from_the_start(graph, lift, rows):
    k, m, core = (22, 10)[graph - 1] * lift, rows * lift, 4 * lift
    spec = Spec(n=k + m, k=k, lift=lift, structure=f"5g-bg{graph}")
    standard = load_code(f"5g-bg{graph}-z{lift}").matrix[:m, : k + m]
    first, *_, last = random_episode(spec)
    for matrix in (first, last):
        assert (matrix[:core, k:] == standard[:core, k:]).all()
        assert (matrix[core:, k + core :] == np.eye(m - core)).all()
    assert not first[:, :k].any() and not first[core:, : k + core].any()
    assert last[:, :k].sum() == rows * k and last[core:, k : k + core].sum() == (rows - 4) * core
    assert spec.structure.punctured == tuple(range(2 * lift))
    assert not list(spec.family.violations(Code(standard)))


@pytest.mark.parametrize("lift", [1, 4])
def test_a_dual_diagonal_code_is_encoded_by_accumulating(lift):
    matrix = random_episode(Spec(n=24, k=12, lift=lift, structure="dual-diagonal", max_degree=3))[-1]
    message = np.random.default_rng(0).integers(2, size=12)
    parity = (matrix[:, :12] @ message).reshape(-1, lift).cumsum(axis=0).ravel() % 2
    assert Code(matrix).encode(message).tolist() == [*message, *parity]


@pytest.mark.parametrize(
    "content",
    [
        TEMPLATE.encode(),
        b"# mine\n1??0\n\n**01",
        "1;?;?;0\r\n?;?;0;1\r\n".encode("utf-16"),
        b',a,b,c,d\n0,1.0,"?",?,0\n1,?,?,0,1\n',
    ],
)
def test_a_template_fixes_frees_and_forbids(tmp_path, content):
    (tmp_path / "a.txt").write_bytes(content)
    (tmp_path / "a.yaml").write_text("n: 4\nk: 2\ntemplate: a.txt\n")
    spec = Spec.from_yaml(tmp_path / "a.yaml")
    (tmp_path / "a.txt").unlink()
    first, *_, last = random_episode(spec.replace(iterations=3))
    assert (first.tolist(), last.tolist()) == ([[1, 0, 0, 0], [0, 0, 0, 1]], [[1, 1, 1, 0], [1, 1, 0, 1]])


def test_a_shift_table_is_a_template_too():
    spec = Spec(n=9, k=3, lift=3, template="3 2 3\n? 2 -1\n-1 ? 0\n")
    assert spec.structure.template == ("???001000", "000???100")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"min_degree": 4, "max_degree": 4}, "min_degree 4 and max_degree 4 give every column an even weight"),
        ({"min_degree": 2, "max_edges": 64}, "min_degree 2 and max_edges 64 give every column an even weight"),
        ({"min_degree": 4, "max_check_degree": 8}, "max_check_degree 8 give every column an even weight"),
        ({"min_degree": 4, "lift": 4}, "4 block rows give every column an even weight"),
        ({"n": 24, "k": 12, "min_degree": 3, "lift": 4}, "fills all 3 block rows"),
        ({"min_degree": 5, "max_degree": 3}, "above max_degree 3"),
        ({"min_degree": 3, "lift": 8}, "min_degree 3 collides with n - k = 16, lift 8 and circulants 1"),
        ({"min_degree": 3, "max_check_degree": 5}, "needs 96 edges, but max_check_degree 5 allows 80"),
        ({"max_check_degree": 1}, "filling 32 columns needs 32 edges"),
        ({"min_degree": 5, "girth": 6}, "too many for girth 6"),
        ({"min_degree": 3, "girth": 8}, "too many for girth 8"),
        ({"structure": "dual-diagonal", "max_degree": 1}, "alone have a column of degree 2, above max_degree 1"),
        ({"structure": "dual-diagonal", "min_degree": 2}, "min_degree 2 collides with structure dual-diagonal"),
        ({"structure": "dual-diagonal", "max_edges": 40}, "needs 47 edges"),
        ({"structure": "5g-bg2", "lift": 8}, "needs 4 block rows"),
        ({"structure": "5g-bg2"}, "1 is no 5G lifting size"),
        ({"template": TEMPLATE}, "the template is 2 x 4, but H is 16 x 32"),
        ({"n": 4, "k": 2, "template": TEMPLATE, "lift": 2}, "not circulant at lift 2"),
        ({"n": 4, "k": 2, "template": TEMPLATE, "structure": "dual-diagonal"}, "fix row 2, column 3 differently"),
        ({"n": 4, "k": 2, "template": "1100\n0011\n"}, "nothing to design"),
        ({"n": 4, "k": 2, "template": "???0\n???0\n"}, "leaves column 4 empty"),
        ({"n": 4, "k": 1, "template": "????\n?000\n1000\n"}, "rank 2 at most"),
        ({"n": 4, "k": 2, "template": "11??\n11??\n", "girth": 6}, "a 4-cycle, below girth 6"),
        ({"n": 4, "k": 2, "template": "1 ? x 0\n? ? 0 1\n"}, "line 1: entry 3 is 'x'"),
    ],
)
def test_an_impossible_request_names_what_collides(fields, message):
    with pytest.raises(InputError) as refused:
        Spec(**{"n": 32, "k": 16} | fields)
    assert message in str(refused.value)


def test_no_request_that_has_a_solution_is_refused():
    """Against every 3 x 4 matrix."""
    matrices = [np.reshape(bits, (3, 4)) for bits in product((0, 1), repeat=12)]
    facts = {
        (
            *(matrix.sum(axis=0).min(), matrix.sum(axis=0).max(), matrix.sum(axis=1).max(), matrix.sum()),
            4 if oracle.has_four_cycle(matrix) else 6 if oracle.has_six_cycle(matrix) else 8,
        )
        for matrix in matrices
        if oracle.is_valid(matrix)
    }
    assert len(facts) > 15
    for values in facts:
        names = "min_degree", "max_degree", "max_check_degree", "max_edges", "girth"
        Spec(n=4, k=1, **dict(zip(names, map(int, values), strict=True)))


def test_short_columns_are_filled_first():
    matrices = random_episode(Spec(n=12, k=6, min_degree=3))
    assert (matrices[36].sum(axis=0) == 3).all() and matrices[-1].all()


@pytest.mark.parametrize("lift", [1, 4])
def test_the_example_of_a_users_rule_masks_the_search(lift):
    last = random_episode(Spec(n=32, k=16, lift=lift, constraint=ROOT / "envs/two_banks.py"))[-1]
    assert (last.reshape(16, 2, 16).sum(axis=2) == 3).all()


def test_a_users_rule_forbids_every_circulant_that_touches_a_position(tmp_path):
    (tmp_path / "a.py").write_text(
        "def holds(h): return True\ndef forbids(h):\n    no = h < 0\n    no[5, 11] = True\n    return no"
    )
    mask = PcmEnv(n=16, k=8, lift=4, constraint=tmp_path / "a.py").action_masks()
    assert [oracle.with_circulant(np.zeros((8, 16)), 4, action)[5, 11] == 0 for action in range(32)] == mask.tolist()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def forbids(h): return h > 1", "defines no function holds"),
        ("def holds(h): return True\ndef forbids(h):\n    return 1 / 0", "line 3: ZeroDivisionError"),
        ("def holds(h): return True\ndef forbids(h): return h[:3, :3] > 1", "broadcast to (8, 16)"),
        ("def forbids(h) return", "line 1: SyntaxError"),
    ],
)
def test_a_faulty_rule_is_refused_in_one_line(refusal, tmp_path, source, message):
    (tmp_path / "a.py").write_text(source)
    assert message in refusal("design", "--n", 16, "--k", 8, "--constraint", "a.py", "--out", "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("fields", "found"),
    [
        ({}, []),
        ({"girth": 6}, ["a 4-cycle, below girth 6"]),
        (
            {"max_degree": 2, "max_edges": 11},
            ["a column of degree 3, above max_degree 2", "12 edges, above max_edges 11"],
        ),
        ({"max_check_degree": 3}, ["a row of degree 4, above max_check_degree 3"]),
        ({"min_degree": 2}, ["a column of degree 1, below min_degree 2"]),
        ({"structure": "dual-diagonal"}, ["a 0 in row 2, column 5, against structure dual-diagonal"]),
        ({"template": "0??????\n???????\n???????\n"}, ["a 1 in row 1, column 1, against the template"]),
    ],
)
def test_the_check_at_export_finds_each_violation(fields, found):
    assert list(Spec(n=7, k=4, **fields).family.violations(Code(HAMMING))) == found


def test_the_check_at_export_knows_rank_circulants_and_a_users_rule():
    spec = Spec(n=8, k=4, lift=2, constraint=ROOT / "envs/two_banks.py")
    found = " ".join(spec.family.violations(Code(np.ones((4, 8), int) - np.eye(4, 8, 7, dtype=int))))
    assert all(part in found for part in ("not circulant", "2 circulants", "rank 2", "two_banks.py rejects"))


def test_a_library_that_breaks_its_spec_is_not_written(designed, tmp_path):
    library = load_library(designed[0])
    broken = replace(library.best, spec=library.spec.replace(max_degree=2))
    with pytest.raises(RuntimeError, match="above max_degree 2"):
        save_library(replace(library, entries=(broken,), best=broken), tmp_path)
    assert not list(tmp_path.iterdir())


def test_every_row_of_the_papers_table_has_a_file():
    assert {Spec.from_yaml(path) for path in (ROOT / "envs").glob("*.yaml")} >= set(MASKING_TABLE)

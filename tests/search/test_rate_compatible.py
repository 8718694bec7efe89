"""Designing one code for several lengths, and extending a given one."""

import json

import numpy as np
import oracle
import pytest
from builders import rate_compatible, untrained, write_config
from support import HAMMING, ROOT, run

import zerocode
from zerocode import Code, Spec, load_code, load_library
from zerocode.codes.code import with_message_at, with_order
from zerocode.evaluation.evaluator import LOCAL_SEARCH, Evaluator
from zerocode.evaluation.loss import balanced_mean, balanced_shares
from zerocode.evaluation.paired_test import PairedTest
from zerocode.methods.planner.episodes import layers_of
from zerocode.methods.planner.extending import planner_for
from zerocode.methods.policy import GENERAL_POLICY, Policy
from zerocode.methods.rllib.rollouts import roll_out
from zerocode.problem.masks import is_finished
from zerocode.problem.rate_compatible.masks import EdgesPerLength
from zerocode.runs.config import resolve_config
from zerocode.search.local_search import Chain

SIZE = {"k": 24, "n": [36, 48, 72], "fer": 0.05, "iterations": 10}
LIFTED = SIZE | {"lift": 4, "circulants": 2}
PROBLEMS = {
    "plain": SIZE,
    "edges": LIFTED | {"max_edges": [100, 150, 230], "punctured": 4},
    "odd sizes": SIZE | {"k": 23, "n": [37, 50, 70], "lift": 5, "circulants": 2, "max_edges": [110, 160, 240]},
    "girth": LIFTED | {"girth": 6},
    "degrees": LIFTED | {"min_degree": 2, "max_degree": 6, "max_check_degree": 9},
    "dual diagonal": LIFTED | {"structure": "dual-diagonal"},
    "5g": SIZE | {"lift": 4, "structure": "5g-bg2"},
    "crc": LIFTED | {"crc": 4},
    "qam": LIFTED | {"modulation": "16qam"},
    "fading": LIFTED | {"n": [48, 72], "channel": "block-fading", "blocks": 2, "structure": "root-check"},
}
HEADS = layers_of(Policy.load(GENERAL_POLICY).weights)


def check_design(design, spec):
    """Check a design against its spec, by means that share nothing with the masks."""
    code, structure = design.code(), spec.structure
    assert not list(spec.family.violations(code)) and code.lengths == structure.lengths
    messages = np.random.default_rng(0).integers(2, size=(20, spec.k))
    sent = code.interleave(code.encode(messages))
    for at, length in enumerate(code.lengths):
        prefix = design.code(length)
        assert (prefix.matrix == load_code(code, sent=length).matrix).all()
        assert prefix.m == code.m - spec.n + length == oracle.rank(prefix.matrix)
        assert (prefix.interleave(prefix.encode(messages)) == sent[:, :length]).all()
        assert (
            not structure.shorter_max_edges or prefix.edges <= [*structure.shorter_max_edges, structure.max_edges][at]
        )
    assert not (structure.girth and oracle.has_four_cycle(code.matrix))


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_planner_and_local_search_keep_every_constraint_at_every_length(name):
    spec = Spec(**PROBLEMS[name], ebn0=3)
    planner, core = planner_for(spec), spec.structure.core
    episodes = [planner.episode(HEADS, np.random.default_rng(seed), 0.5) for seed in range(20)]
    draft, actions, _ = next(each for each in episodes if is_finished(each.draft, planner.masks))
    in_extension = actions // spec.structure.columns * spec.structure.lift >= core.m
    assert in_extension.any() and (np.diff(in_extension.astype(int)) >= 0).all()  # The core grows first.
    assert spec.family.from_actions([*spec.family.start().actions, *actions]) == draft
    check_design(start := spec.design(draft), spec)
    test, _ = Chain(Evaluator(spec, LOCAL_SEARCH).counting(30), np.inf, 0.0, most_tries=60).walk(start, (0,))
    assert test.incumbent != start
    check_design(test.incumbent, spec)


def test_every_move_keeps_the_constraints():
    spec = Spec(**PROBLEMS["odd sizes"], girth=6, min_degree=2)
    family, generator = spec.family, np.random.default_rng(0)
    masks = family.masks()
    while not is_finished(draft := family.plausible_draft(masks, generator), masks):
        pass
    moves, seen = family.moves(masks, generator, is_layered=True), set()
    for _ in range(300):
        seen.add(draft := moves.neighbour(draft) or draft)
    assert len(seen) > 50
    for draft in list(seen)[::5]:
        check_design(spec.design(draft), spec)


def test_the_mask_counts_the_edges_of_each_length_exactly():
    spec = Spec(**PROBLEMS["odd sizes"])
    draft = spec.family.plausible_draft(spec.family.masks(), np.random.default_rng(0))
    matrix = draft.code().matrix
    edges = [matrix[: len(matrix) - 70 + length].sum() for length in (37, 50, 70)]
    assert ([110, 160, 240] - EdgesPerLength(spec.structure).spare_edges(draft)).tolist() == edges


def test_the_edge_scorer_builds_such_codes_in_the_environment():
    spec = Spec(**LIFTED)
    finished = [each[-1] for each in roll_out(untrained(spec), 4, (0,)) if is_finished(each[-1], spec.family.masks())]
    check_design(spec.design(finished[0]), spec)


def test_the_length_that_lags_counts_most():
    rates, weights = np.array([1e-2, 1.3e-2, 1e-2]), [1, 1, 1]
    shares = balanced_shares(rates, weights)
    assert shares[1] / shares[0] == pytest.approx(1.3**6)
    change = np.log(balanced_mean(rates * [1, 1.001, 1], weights) / balanced_mean(rates, weights)) / np.log(1.001)
    assert change == pytest.approx(shares[1], rel=0.01)
    assert balanced_mean([0.5e-2, 2e-2], [1, 1]) > 1.5e-2  # A gain at one length does not pay for a loss at another.


def test_a_paired_test_that_skips_unchanged_lengths_has_the_loss_of_a_full_one():
    spec = Spec(**LIFTED, ebn0=2)
    draft = spec.family.draft_of(rate_compatible(**{name: LIFTED[name] for name in LIFTED if name != "fer"}))
    worse = spec.design(draft.without(np.flatnonzero(draft.base_matrix & spec.family.positions.free)[-6:]))
    test = PairedTest(Evaluator(spec, LOCAL_SEARCH), worse, (0,))
    assert test.loss_of(spec.design(draft)) < test.loss_of(worse)
    test.challenge(spec.design(draft), 1.0)
    assert test.incumbent.matrix == draft
    test.challenge(worse, 0.0)
    assert test.incumbent.matrix == draft


def test_by_default_no_length_has_more_edges_than_the_reference_code():
    def limits(**more):
        structure = resolve_config({"k": 64, "n": "96,128,192", "fer": 1e-2} | more).spec.structure
        return *structure.shorter_max_edges, structure.max_edges

    assert limits() == limits(beat="5g-192-64") == (311, 453, 689)
    assert (limits(max_edges=800), limits(max_edges=[300, 400, 600])) == ((800,), (300, 400, 600))
    assert Spec(**SIZE).replace(n=48).structure.lengths == (48,)


def unusual_start():
    """A code with a redundant row, its own message positions and its own order."""
    code = with_message_at(Code(np.vstack([HAMMING, HAMMING[0] ^ HAMMING[1]])), (3, 1, 2, 4))
    return with_order(code, [6, 0, 1, 2, 3, 5, 4])


@pytest.mark.parametrize(
    ("start", "lengths"),
    [("ccsds-128", [160, 192]), ("5g-40-24", [40, 57]), (load_code("zerocode-32", crc=4), 48), (unusual_start(), 14)],
    ids=["ccsds", "5g", "crc", "unusual"],
)
def test_an_extension_keeps_its_start_bit_for_bit(start, lengths):
    spec, start = resolve_config({"start": start, "n": lengths, "fer": 0.05}).spec, load_code(start)
    design = spec.design(planner_for(spec).episode(HEADS, np.random.default_rng(0)).draft)
    test, _ = Chain(Evaluator(spec.at(1), LOCAL_SEARCH).counting(30), np.inf, 0.0, most_tries=30).walk(design, (0,))
    check_design(test.incumbent, spec)
    code, messages = test.incumbent.code(), np.random.default_rng(0).integers(2, size=(50, start.k))
    first = code.interleave(code.encode(messages))[:, : code.lengths[0]]
    assert (first == start.interleave(start.encode(messages))).all()
    assert start.rank < start.m or load_code(code, sent=code.lengths[0]) == start
    assert Spec.from_record(json.loads(json.dumps(spec.keywords()))) == spec


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--k 24 --n 36 48", "add --fer"),
        ("--k 24 --n 24 48 --fer 0.1", "no parity"),
        ("--k 24 --n 30 48 --crc 8 --fer 0.1", "no parity"),
        ("--k 24 --n 36 48 --fer 0.1 --max-edges 100 150 200", "one for each"),
        ("--k 24 --n 36,x --fer 0.1", "whole numbers"),
        ("--k 24 --n 36 48 --fer 0.1 --method peg", "one length"),
        ("--k 16 --n 32 64 --fer 0.1 --family polar", "for LDPC codes"),
        ("--k 24 --n 36 48 --fer 0.1 --max-edges 20 200", "edges"),
        ("--start ccsds-128 --n 96 192 --fer 0.1", "from 128"),
        ("--start ccsds-128 --n 192 --lift 5 --fer 0.1", "use 16"),
        ("--start ccsds-128 --n 192 --k 60 --fer 0.1", "leave them out"),
    ],
)
def test_impossible_requests_are_refused(refusal, flags, remedy):
    assert remedy in refusal("design", *flags.split(), "--out", "run")


def test_an_instant_design_reports_every_length_and_its_retransmissions(cli, tmp_path):
    flags = "--k", 24, "--n", 36, 48, 72, "--fer", 0.05, "--iterations", 10, "--decoder", "nms"
    printed = cli("design", *flags, "--instant", "--out", "run", "--workers", 1).out
    library, code = load_library("run"), load_code("run")
    assert code == library.best.code and code.lengths == (36, 48, 72) and len(library) == 1
    own = [each for each in library.by_length if each.length in code.lengths]
    assert library.lead_db == pytest.approx(np.mean([each.gain[0] for each in own]), abs=1e-3)
    for length, ours, reference in own:
        assert f"{length} bits" in printed and ours.edges <= reference.edges == load_code(f"5g-{length}-24").edges
        (point,) = zerocode.simulate(code, ours.required.ebn0_db, sent=length, seed=9)
        assert point.fer == pytest.approx(0.05, rel=0.25)
    curves = library.verdict.by_length.harq
    assert list(curves) == ["incremental", "chase", "reference"]
    assert curves["incremental"][0].residual_fer > 0.3 and curves["incremental"][-1].transmissions < 1.1
    page = (tmp_path / "run/report.html").read_text()
    assert all(title in page for title in ("against length", "Chase combining", "Mean number of transmissions"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--k 24 --n 36 48 72 --steps 3000 --min-distance 3",
        "--k 24 --n 48 72 --instant --channel block-fading --blocks 2",
        "--k 24 --n 40 72 --instant --channel erasure",
        "--k 24 --n 40 72 --instant --crc 6 --modulation 16qam --max-instructions 300000",
        f"--k 16 --n 24 32 --instant --channel {ROOT / 'envs/hf_two_path.py'}",
        f"--k 16 --n 24 32 --instant --constraint {ROOT / 'envs/two_banks.py'}",
        "--k 8 --n 24 64 --instant",
        "--start zerocode-32 --n 48 64 --steps 2000",
    ],
)
def test_designs_run_to_their_end(tmp_path, flags):
    run("design", *flags.split(), "--fer", 0.05, "--out", tmp_path / "run")
    library = load_library(tmp_path / "run")
    check_design(library.best.design, library.spec)
    assert all(each.ours.required.ebn0_db is not None for each in library.by_length) and library.verdict.by_length.harq
    if "--steps" in flags:
        run("design", "--resume", "--steps", 6000, "--out", tmp_path / "run")
        assert load_code(tmp_path / "run").lengths == library.spec.structure.lengths


@pytest.mark.slow
def test_a_sweep_varies_the_lengths(tmp_path):
    write_config(tmp_path, "'fer': 0.1, 'n': tune.grid_search([(10, 12), [9, 12, 18]])")
    run("small.py", "--steps", 500, module="zerocode.sweep", cwd=tmp_path)
    lengths = [load_code(path).lengths for path in sorted(tmp_path.glob("runs/small/*/best.json"))]
    assert lengths == [(10, 12), (9, 12, 18)]

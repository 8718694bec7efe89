"""Whole designs for a target FER."""

import json
import math
import re

import numpy as np
import oracle
import pytest
from builders import record_of
from scipy.special import ndtri
from support import HAMMING, run

import zerocode
from zerocode import Code, InputError, Spec, compare, load_code, load_library, save_code, simulate
from zerocode.methods import rollouts
from zerocode.report.summary import describe_gain
from zerocode.runs.config import resolve_config
from zerocode.search import pipeline

QUICK = {"method": "peg", "steps": 30, "workers": 1}


def test_a_repetition_link_needs_what_uncoded_bpsk_does(tmp_path):
    library = zerocode.design(Spec(n=2, k=1, fer=1e-3), tmp_path, method="random", steps=1, workers=1)
    low, high = library.best.required_interval
    assert low - 0.03 < 10 * math.log10(ndtri(1e-3) ** 2 / 2) < high + 0.03


@pytest.mark.slow
def test_a_design_beats_a_poor_code_by_what_compare_finds_and_resumes_without_its_file(cli, tmp_path):
    poor = Code(np.c_[sum(np.eye(16, k=k) for k in range(3)), oracle.staircase(16, 1)])
    save_code(poor, tmp_path / "poor.alist")
    flags = "--fer", 1e-2, "--iterations", 10, "--method", "peg", "--workers", 1, "--out", "run"
    last_line = cli("design", "--beat", "poor.alist", *flags, "--steps", 60).out.splitlines()[-1]
    library, best = load_library(tmp_path / "run"), load_code(tmp_path / "run/best.json")
    assert best == library.best.code and (best.n, best.k) == (32, 16) and best.edges <= poor.edges
    assert best.information_positions.tolist() == list(range(16))

    ours, theirs = (
        each["needed"][0]["ebn0_db"] for each in compare([best, poor], 1e-2, iterations=10, workers=1)["codes"]
    )
    lead, low, high = map(float, re.match(r"Gain +(\S+) dB \((\S+) to (\S+)\) over poor", last_line).groups())
    assert 0 < low < lead < high and lead == pytest.approx(theirs - ours, abs=0.07)
    assert record_of(tmp_path / "run")["best"]["lead_db"] == library.lead_db
    assert all(
        name in (tmp_path / "run/report.html").read_text() for name in ("poor", "bound", "Floor", "union estimate")
    )

    (tmp_path / "poor.alist").unlink()
    assert "over poor" in cli("design", "--resume", "--out", "run", "--steps", 120, "--workers", 1).out


def test_it_says_when_it_found_nothing_better_or_the_lead_is_not_fair(tmp_path):
    spec = Spec(n=7, k=4, fer=1e-2, iterations=10)
    sparse = zerocode.design(spec, tmp_path / "a", beat=HAMMING, max_edges=8, **QUICK)
    assert describe_gain(sparse).startswith("nothing better was found: -")
    weak = [[1, 1, 1, 0, 1, 0, 0], [0, 0, 0, 1, 0, 1, 0], [0, 0, 0, 1, 0, 0, 1]]
    dense = zerocode.design(spec, tmp_path / "b", beat=weak, max_edges=12, **QUICK)
    assert describe_gain(dense).endswith("for a fair gain add --max-edges 8")


def test_a_reference_of_another_size_and_a_design_point_are_named(refusal, cli):
    assert "leave out n and k" in refusal("design", "--beat", "ccsds-128", "--k", 32, "--out", "run")
    assert "Griesmer" in refusal("design", "--n", 31, "--k", 5, "--min-distance", 17, "--out", "run")
    flags = "--n", 7, "--k", 4, "--method", "random", "--steps", 1, "--workers", 1, "--out", "run"
    assert "--ebn0 has no effect with --fer" in cli("design", "--fer", 0.1, "--ebn0", 3, *flags).err


@pytest.mark.parametrize("structure", [(), ("--structure", "5g-bg2")])
def test_a_lift_longer_than_the_code_is_refused_at_once(refusal, tmp_path, structure):
    link = "--n", 40, "--k", 20, "--fer", 1e-3, *structure
    assert "longer than the code" in refusal("design", *link, "--lift", 999_999_999, "--out", tmp_path)


def test_punctured_columns_are_the_references_if_its_file_cannot_say(tmp_path):
    save_code("5g-128-64", tmp_path / "nr.alist")
    config = resolve_config({"beat": tmp_path / "nr.alist", "punctured": 22})
    assert (config.spec.n, len(config.beat.code().punctured)) == (128, 22) and "punctured" in config.left_open
    config = resolve_config({"beat": "ccsds-128", "n": 128, "punctured": 16})
    assert (config.spec.structure.columns, config.beat.code().punctured) == (144, ())
    assert resolve_config(config.keywords()) == config


@pytest.mark.slow
def test_a_least_distance_is_reached_and_kept_by_every_code(tmp_path):
    spec, settings = Spec(n=16, k=6, ebn0=1), {"method": "genetic", "steps": 600, "polish": True, "workers": 1}

    def distances(library):
        return [oracle.codewords(entry.code.matrix)[1:].sum(axis=1).min() for entry in library]

    assert min(distances(zerocode.design(spec.replace(min_distance=5), tmp_path / "a", **settings))) >= 5
    with pytest.raises(InputError, match=r"no code of distance 5 was found; the best has [1-4]"):
        zerocode.design(spec.replace(min_distance=5, max_edges=22), tmp_path / "b", **QUICK)


@pytest.mark.slow
def test_the_code_that_is_shipped_has_the_distance_that_was_checked(tmp_path):
    spec = Spec(n=40, k=14, crc=6, min_distance=10, fer=1e-3, iterations=20)
    zerocode.design(spec, tmp_path / "run", instant=True)
    messages = np.array(list(np.ndindex((2,) * spec.k)))[1:]
    for code in map(load_code, [tmp_path / "run", *tmp_path.glob("run/library/*")]):
        assert np.delete(code.encode(messages), code.punctured, axis=1).sum(axis=1).min() >= 10
    assert [path.name for path in tmp_path.glob("run/best.*")] == ["best.json"]  # no other format holds the CRC


def test_a_polar_link_is_held_against_the_5g_set(tmp_path):
    library = zerocode.design(
        Spec(family="polar", n=32, k=16, fer=1e-2, list_size=2), tmp_path, method="5g", workers=1, steps=1
    )
    assert library.reference.name == "5g-polar-32-16" and abs(library.lead_db) < 0.06
    assert load_code(tmp_path / "best.json").information == library.best.code.information


@pytest.mark.slow
def test_an_instant_design_chooses_a_structure_for_sizes_with_no_common_factor_and_beats_5g(tmp_path):
    flags = "--beat", "5g-101-47", "--fer", 1e-3, "--iterations", 20, "--instant", "--minutes", 0.7
    run("design", *flags, "--out", "run", cwd=tmp_path)
    library, record = load_library(tmp_path / "run"), json.loads((tmp_path / "run/best.json").read_text())
    assert (record["n"] - len(record["punctured"]), record["k"]) == (101, 47) and record["lift"] > 1
    assert len(record_of(tmp_path / "run")["structures_tried"]) > 3
    assert library.best.code.edges <= load_code("5g-101-47").edges and library.lead_interval[0] > 0.1
    (point,) = simulate(tmp_path / "run/best.json", library.best.required_ebn0_db, iterations=20, count="info")
    assert point.fer == pytest.approx(1e-3, rel=0.25)


@pytest.mark.slow
def test_a_target_below_what_sampling_affords_holds_under_rare_event_sampling(tmp_path):
    spec = Spec(n=48, k=24, fer=1e-8, iterations=10)
    library = zerocode.design(spec, tmp_path, lift=4, punctured=0, instant=True, minutes=1)
    (point,) = simulate(
        library.best.code, library.best.required_ebn0_db, iterations=10, count="info", rare=True, seed=5
    )
    assert 0.5e-8 < point.fer < 2e-8


def test_a_curve_runs_from_the_top_of_the_waterfall_to_the_floor_for_both_codes(tmp_path):
    library = zerocode.design(Spec(n=32, k=16, fer=1e-3, iterations=10), tmp_path / "run", **QUICK)
    for curve in ((*library.best.curve, *library.verdict.floor), library.reference.curve):
        fers = [point.fer for point in curve]
        assert fers == sorted(fers, reverse=True) and fers[0] > 0.1 and fers[-1] < 1e-4
        assert len(fers) >= 5 and all(point.has_enough_errors for point in curve)


@pytest.mark.slow
def test_sparse_entries_open_again_and_are_as_good_as_a_design_made_for_their_edges(tmp_path):
    """The best code has many punctured bits, with which a sparse one would require over a decibel more."""
    settings = {"beat": "5g-128-64", "instant": True}
    library = zerocode.design(Spec(n=128, k=64, fer=1e-3, iterations=20), tmp_path / "all", minutes=1.5, **settings)
    assert library == load_library(tmp_path / "all")
    for entry in library:
        assert entry.code == load_code(tmp_path / "all/library" / f"{entry.code.name}.json")
        low, high = entry.required_interval  # Even beyond its ends, a 95% interval errs by little.
        worse, better = simulate(entry, [low - 0.1, high + 0.1], seed=7, frame_errors=500)
        assert worse.fer > 1e-3 > better.fer
    sparsest = library[0]
    assert sparsest.code.edges < 0.85 * library.best.code.edges
    own = Spec(n=128, k=64, fer=1e-3, iterations=20, max_edges=sparsest.code.edges)
    assert sparsest.required_ebn0_db < zerocode.design(own, tmp_path / "own", **settings).best.required_ebn0_db + 0.25


@pytest.mark.slow
def test_more_time_does_not_lose_with_an_open_scale(ray_workers, tmp_path):
    spec = Spec(n=64, k=32, fer=1e-3, decoder="nms", schedule="layered", iterations=10)
    short, longer = (zerocode.design(spec, tmp_path / str(steps), steps=steps) for steps in (1, 50_000))
    assert longer.best.required_interval[0] < short.best.required_interval[1]
    for folder, library in (("1", short), ("50000", longer)):
        searched_with = record_of(tmp_path / folder)["open_value"]
        assert searched_with == pytest.approx(library.spec.decoder.scale, abs=0.06) and searched_with > 0.76


@pytest.mark.slow
def test_a_resume_keeps_a_sparse_code_that_beats_its_new_one(monkeypatch, tmp_path):
    spec, settings = Spec(n=32, k=16, fer=1e-2, iterations=10), {"method": "peg", "polish": True, "workers": 1}
    first = zerocode.design(spec, tmp_path / "run", steps=30, **settings)
    sparse = first[0]
    assert sparse is not first.best

    def poor_design(evaluator, specs, *_):
        """Most of its edges lie in a few columns."""
        matrix = np.c_[np.eye(16), np.eye(16)]
        matrix.T.flat[np.flatnonzero(matrix.T == 0)[: sparse.code.edges - 32]] = 1
        return [specs[0].design(specs[0].family.draft_of(Code(matrix)))]

    monkeypatch.setattr(pipeline.trade_off, "design_each_edge_count", poor_design)
    resumed = zerocode.design(spec, tmp_path / "run", steps=60, resume=True, **settings)
    assert sparse.code in [entry.code for entry in resumed]


@pytest.mark.parametrize("warm_start", ["general", "none"])
def test_after_a_cold_start_no_code_of_the_general_policy_is_a_candidate(
    warm_start, monkeypatch, ray_workers, tmp_path
):
    drawn, general, finalists = set(), rollouts.general_sampler(Spec(n=32, k=16)), set()

    def recording(spec):
        draw = general(spec)
        return lambda generator: (drawn.add(matrix := draw(generator)), matrix)[1]

    monkeypatch.setattr("zerocode.runs.run.general_sampler", lambda spec: recording)
    monkeypatch.setattr(pipeline, "shippable", lambda designs, _: (finalists.update(designs), list(designs))[1])
    spec = Spec(n=32, k=16, fer=1e-2, iterations=10)
    zerocode.design(spec, tmp_path / "run", warm_start=warm_start, polish=False, steps=1, workers=1)
    assert drawn and bool(drawn & {design.matrix for design in finalists}) == (warm_start == "general")


def test_python_refuses_an_instant_design_with_another_method(tmp_path):
    with pytest.raises(InputError, match="two methods"):
        zerocode.design(Spec(n=16, k=8), tmp_path / "run", instant=True, method="peg")


def test_a_structure_that_the_spec_states_is_not_searched():
    spec = Spec(n=128, k=64, fer=1e-3, lift=1)
    assert resolve_config(spec.stated()).left_open == ("circulants", "punctured")
    assert resolve_config(Spec(n=128, k=64).replace(fer=1e-3).stated()).spec.decoder.iterations == 50

"""Designs for a link: the forecast that ranks their codes, the design point, and whole runs."""

import json
import math
import re

import numpy as np
import oracle
import pytest
from builders import record_of
from scipy.special import ndtri
from support import HAMMING

import zerocode
from zerocode import Code, InputError, Spec, compare, load_code, load_library, save_code, simulate
from zerocode.runs.config import parse_plan
from zerocode.learning.first_aim import first_aim
from zerocode.problem.families.registry import family_of
from zerocode.problem.reward import Effort, score_one
from zerocode.search.aim import aimed
from zerocode.evaluation.paired_test import Contest
from zerocode.report.summary import describe_lead

EFFORT = Effort(3000, 10**6, importance=True)
QUICK = {"method": "peg", "steps": 30, "workers": 1}


def draft_of(name, spec):
    return family_of(spec).draft_of(load_code(name))


@pytest.mark.parametrize(("name", "level"), [("ccsds-128", 4.8), ("zerocode-128", 4.8)])
def test_a_forecast_from_stronger_noise_is_near_the_measured_rate(name, level):
    spec = Spec(n=128, k=64, fer=1e-4, lift=16, circulants=2, iterations=30, ebn0=level)
    forecast = math.exp(-score_one(spec, draft_of(name, spec), (0,), EFFORT, level - 1.2).reward)
    (point,) = simulate(name, level, iterations=30, count="info", importance=True, frame_errors=3000)
    assert forecast == pytest.approx(point.fer, rel=0.6)


def test_a_forecast_sees_the_floor_that_the_plain_rate_hides():
    """zerocode-128 has words of weight 8 and CCSDS none below 14, so their curves cross."""

    def lead(ebn0):
        spec = Spec(n=128, k=64, fer=1e-8, lift=16, circulants=2, iterations=50, ebn0=ebn0)
        ours, theirs = (
            score_one(spec, draft_of(name, spec), (0,), EFFORT, 3).reward for name in ("zerocode-128", "ccsds-128")
        )
        return ours - theirs

    assert lead(3) > 0.5 and lead(8) < -0.5


@pytest.mark.parametrize("guess", [-3, 4, 15])
def test_the_design_point_is_found_from_afar(guess):
    spec = Spec(n=128, k=64, fer=1e-4, lift=16, circulants=2, iterations=50, ebn0=guess)
    assert aimed(spec, draft_of("ccsds-128", spec), (0,)).ebn0_db == pytest.approx(4.86, abs=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_the_first_design_point_is_near_what_good_codes_need(seed):
    """5G needs 3.56 dB. A random matrix with punctured columns may need 9."""
    decoder = {"decoder": "nms", "schedule": "layered", "iterations": 20}
    spec = Spec(n=256, k=128, fer=1e-4, lift=16, circulants=2, punctured=32, **decoder)
    assert first_aim(spec, (seed,)).ebn0_db == pytest.approx(3.56, abs=0.3)


def test_a_word_below_the_least_distance_loses_a_contest_that_its_code_would_win():
    def winner(**more):
        spec = Spec(n=128, k=64, lift=16, circulants=2, iterations=20, ebn0=3, objective="fer", **more)
        contest = Contest(spec, draft_of("ccsds-128", spec), EFFORT, (0,), 3.0)
        contest.challenge(draft_of("zerocode-128", spec), 1.0)
        return contest.holder.code()

    assert winner() == winner(min_distance=8) == load_code("zerocode-128")
    assert winner(min_distance=9) == load_code("ccsds-128")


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
    lead, low, high = map(float, re.match(r"Lead +(\S+) dB \((\S+) to (\S+)\) over poor", last_line).groups())
    assert 0 < low < lead < high and lead == pytest.approx(theirs - ours, abs=0.07)
    assert record_of(tmp_path / "run")["best"]["lead_db"] == library.lead_db
    assert all(name in (tmp_path / "run/report.html").read_text() for name in ("poor", "bound", "Floor", "light words"))

    (tmp_path / "poor.alist").unlink()
    assert "over poor" in cli("design", "--resume", "--out", "run", "--steps", 120, "--workers", 1).out


def test_it_says_when_it_found_nothing_better_or_the_lead_is_not_fair(tmp_path):
    spec = Spec(n=7, k=4, fer=1e-2, iterations=10)
    sparse = zerocode.design(spec, tmp_path / "a", beat=HAMMING, max_edges=8, **QUICK)
    assert describe_lead(sparse).startswith("nothing better was found: -")
    weak = [[1, 1, 1, 0, 1, 0, 0], [0, 0, 0, 1, 0, 1, 0], [0, 0, 0, 1, 0, 0, 1]]
    dense = zerocode.design(spec, tmp_path / "b", beat=weak, max_edges=12, **QUICK)
    assert describe_lead(dense).endswith("for a fair lead add --max-edges 8")


def test_a_rival_of_another_size_and_a_design_point_are_named(refusal, cli):
    assert "leave out n and k" in refusal("design", "--beat", "ccsds-128", "--k", 32, "--out", "run")
    assert "Griesmer" in refusal("design", "--n", 31, "--k", 5, "--min-distance", 17, "--out", "run")
    flags = "--n", 7, "--k", 4, "--method", "random", "--steps", 1, "--workers", 1, "--out", "run"
    assert "--ebn0 has no effect with --fer" in cli("design", "--fer", 0.1, "--ebn0", 3, *flags).err


@pytest.mark.parametrize("structure", [(), ("--structure", "5g-bg2")])
def test_a_lift_longer_than_the_code_is_refused_at_once(refusal, tmp_path, structure):
    link = "--n", 40, "--k", 20, "--fer", 1e-3, *structure
    assert "longer than the code" in refusal("design", *link, "--lift", 999_999_999, "--out", tmp_path)


def test_punctured_columns_are_the_rivals_if_its_file_cannot_say(tmp_path):
    save_code("5g-128-64", tmp_path / "nr.alist")
    plan = parse_plan({"beat": tmp_path / "nr.alist", "punctured": 22})
    assert (plan.spec.n, len(plan.beat.code().punctured)) == (128, 22) and "punctured" in plan.left_open
    plan = parse_plan({"beat": "ccsds-128", "n": 128, "punctured": 16})
    assert (plan.spec.columns, plan.beat.code().punctured) == (144, ())
    assert parse_plan(plan.settings()) == plan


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
    assert library.verdict.rival.name == "5g-polar-32-16" and abs(library.lead_db) < 0.06
    assert load_code(tmp_path / "best.json").information == library.best.code.information


@pytest.mark.slow
def test_an_instant_design_chooses_a_structure_for_sizes_with_no_common_factor_and_beats_5g(cli, tmp_path):
    cli(
        "design",
        "--beat",
        "5g-101-47",
        "--fer",
        1e-3,
        "--iterations",
        20,
        "--instant",
        "--minutes",
        0.7,
        "--out",
        "run",
    )
    library, record = load_library(tmp_path / "run"), json.loads((tmp_path / "run/best.json").read_text())
    assert (record["n"] - len(record["punctured"]), record["k"]) == (101, 47) and record["lift"] > 1
    assert len(record_of(tmp_path / "run")["lifts_tried"]) > 3
    assert library.best.code.edges <= load_code("5g-101-47").edges and library.lead_interval[0] > 0.1
    (point,) = simulate(tmp_path / "run/best.json", library.best.required_ebn0_db, iterations=20, count="info")
    assert point.fer == pytest.approx(1e-3, rel=0.25)


@pytest.mark.slow
def test_a_target_below_what_sampling_affords_holds_under_rare_event_sampling(tmp_path):
    spec = Spec(n=48, k=24, fer=1e-8, iterations=10)
    library = zerocode.design(spec, tmp_path, lift=4, punctured=0, steps=1000, workers=2)
    (point,) = simulate(
        library.best.code, library.best.required_ebn0_db, iterations=10, count="info", rare=True, seed=5
    )
    assert 0.5e-8 < point.fer < 2e-8

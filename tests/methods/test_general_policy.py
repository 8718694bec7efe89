"""The shipped policy, and what uses it: instant designs, warm starts and the choice of a lift."""

import subprocess
import sys

import numpy as np
import oracle
import pytest
import torch
from builders import checked_rows, record_of, untrained
from support import ROOT

import zerocode
from zerocode import Spec, load_library
from zerocode.evaluation.evaluator import SELECTION, Evaluator
from zerocode.methods.networks.registry import build_network
from zerocode.methods.planner import teaching
from zerocode.methods.planner.curriculum import random_problem
from zerocode.methods.planner.episodes import layers_of
from zerocode.methods.planner.tasks import PlannerSampler
from zerocode.methods.policy import GENERAL_POLICY, Policy, starting_policy
from zerocode.runs.config import resolve_config
from zerocode.search.config import training_settings
from zerocode.search.structures import candidate_specs

UNSEEN = [Spec(n=48, k=24), Spec(n=96, k=64, lift=4), Spec(n=120, k=40, lift=5)]


def typical_reward(policy):
    draw, generator = PlannerSampler(layers_of(policy.weights))(policy.spec), np.random.default_rng(0)
    evaluator = Evaluator(policy.spec, SELECTION).counting(600)
    return np.mean([evaluator.score(policy.spec.design(draw(generator)), (1,)).reward for _ in range(12)])


@pytest.mark.parametrize("spec", UNSEEN, ids=Spec.describe_structure)
def test_the_general_policy_beats_an_untrained_one_on_problems_it_never_saw(spec):
    general = starting_policy(spec, training_settings(policy="planner"))
    assert typical_reward(general) > typical_reward(untrained(spec, "planner")) + np.log(1.3)


def test_the_scorer_has_a_general_policy_of_its_own():
    assert (
        "by_cycles"
        in starting_policy(UNSEEN[0], resolve_config({"n": 48, "k": 24, "policy": "scorer"}).training).weights
    )


def test_its_file_is_small_and_its_problems_leave_out_the_test_sizes_and_rates():
    assert GENERAL_POLICY.stat().st_size < 10**6
    generator = np.random.default_rng(0)
    drawn = [random_problem(generator) for _ in range(300)]
    assert not {spec.n for spec in drawn} & {48, 96, 120}
    assert min(abs(spec.k / spec.n - rate) for spec in drawn for rate in (1 / 3, 2 / 3)) >= 0.03
    assert len({spec.n for spec in drawn}) > 50 and len({spec.family.describe() for spec in drawn}) > 50
    links = [spec for spec in drawn if spec.objective.fer]
    assert min(spec.objective.fer for spec in links) < 2e-6 and max(spec.n for spec in links) > 650
    assert {"spa", "nms", "layered"} <= {
        name for spec in links for name in (spec.decoder.decoder, spec.decoder.schedule)
    }


@pytest.mark.slow
def test_the_command_that_remakes_it_learns(cli, refusal, tmp_path):
    arguments = "pretrain", "--problems", 20, "--seconds", 2, "--workers", 1, "--out", "a.npz"
    cli(*arguments)
    remade = Policy.load(tmp_path / "a.npz")
    assert remade.weights.keys() == Policy.load(GENERAL_POLICY).weights.keys()
    gains = [typical_reward(remade.for_spec(spec)) - typical_reward(untrained(spec, "planner")) for spec in UNSEEN]
    assert np.mean(gains) > np.log(1.1)
    assert "exists" in refusal(*arguments)


@pytest.mark.slow
def test_the_command_that_remakes_the_general_scorer_learns(cli, tmp_path):
    cli("pretrain", "--policy", "scorer", "--problems", 12, "--seconds", 0.3, "--workers", 1, "--out", "a.npz")
    remade, spec = Policy.load(tmp_path / "a.npz"), Spec(n=48, k=24, ebn0=4)

    lesson = teaching._lesson(0.3, (spec, (0,)))  # The curriculum never draws this length.

    def chance_of_a_due_edge(policy):
        network = build_network(spec, policy.training)
        network.load(policy.weights)
        chances = network.logits(torch.from_numpy(lesson.observations)).softmax(1).detach().numpy()
        return (chances * lesson.targets).sum(1).mean()

    assert chance_of_a_due_edge(remade) > 1.2 * chance_of_a_due_edge(untrained(spec))


@pytest.mark.slow
def test_an_instant_design_with_an_automatic_lift_and_a_users_rule_needs_no_ray(tmp_path):
    rule = ROOT / "envs/two_banks.py"
    flags = ["--n", "24", "--k", "12", "--lift", "auto", "--girth", "6", "--constraint", rule, "--minutes", "0.5"]
    command = [sys.executable, "-X", "importtime", "-m", "zerocode", "design", "--instant", *flags, "--out", "run"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert "ray" not in {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    record, library = record_of(tmp_path / "run"), load_library(tmp_path / "run")
    lifts = [tried["keywords"]["lift"] for tried in record["structures_tried"]]
    assert (record["steps"], sorted(lifts)) == (0, [1, 2, 3, 4]) and record["spec"]["lift"] == lifts[0]
    for entry in library:  # The best code of another lifting size may win the final selection.
        assert oracle.is_valid(entry.code.matrix) and oracle.obeys(entry.code.matrix, entry.spec)
        assert entry.spec.structure.girth == 6 and entry.spec.structure.lift in lifts
    assert max(entry.code.matrix.reshape(12, 2, 12).sum(axis=2).max() for entry in library) == 3


def test_automatic_lifts_are_those_that_the_constraints_allow():
    def lifts_for(fields):
        return [spec.structure.lift for spec in candidate_specs(fields, ["lift"])]

    assert lifts_for({"n": 256, "k": 128}) == [16, 32, 8, 64]
    assert lifts_for({"n": 32, "k": 16, "min_degree": 3}) == [2, 4, 1]
    assert lifts_for({"n": 31, "k": 16}) == [1]


def test_a_run_reports_the_share_of_its_local_search(designed):
    out, done = designed
    library = load_library(out)
    assert list(library.stages) == ["first_update", "before_polish"]
    assert library.describe_stages() in done.stdout
    assert library.describe_stages() in (out / "report.html").read_text()
    first, before, after = (point.ber for point in (*library.stages.values(), library.best.point))
    assert library.polish_share == pytest.approx(np.clip(np.log(before / after) / np.log(first / after), 0, 1))


@pytest.mark.slow
def test_constraints_compose_in_training_from_a_chosen_policy_without_local_search(designed, tmp_path):
    spec = Spec(n=40, k=16, lift=4, structure="5g-bg2", girth=6, max_check_degree=7, max_edges=120, ebn0=3)
    frozen = {"learning_rate": 1e-9, "steps": 1, "workers": 1}
    library = zerocode.design(spec, tmp_path / "run", warm_start=designed[0], polish=False, **frozen)
    assert checked_rows(tmp_path / "run", spec) and not library.stages
    assert all((entry.code.matrix[16:, 32:] == np.eye(8)).all() for entry in library)
    given, kept = (Policy.load(folder).weights for folder in (designed[0], tmp_path / "run"))
    assert all(np.allclose(given[name], kept[name], atol=1e-5) for name in given)
    grown = np.zeros((24, 40), int)
    for action in library.growth:
        grown = oracle.with_circulant(grown, 4, action)
    assert oracle.obeys(grown, spec) and (grown[16:, 32:] == np.eye(8)).all()


def test_new_masks_and_local_search_at_rollout(designed, cli, tmp_path):
    (tmp_path / "a.txt").write_text("1???????????????\n" + "0???????????????\n" * 7)
    flags = "--girth", 8, "--max-check-degree", 4, "--template", "a.txt", "--polish", "--workers", 1
    assert "before local search" in cli("rollout", designed[0], *flags, "--out", "run").out
    assert checked_rows(tmp_path / "run", Spec(n=16, k=8, girth=8, max_check_degree=4))
    assert all(entry.code.matrix[:, 0].tolist() == [1] + [0] * 7 for entry in load_library(tmp_path / "run"))

"""The baselines and the ablations."""

import numpy as np
import oracle
import pytest
import torch
from builders import checked_rows, ranked_codes, record_of, searched
from support import mlflow_runs

import zerocode
from zerocode import Code, Spec, load_library, save_code, simulate
from zerocode.methods.baselines import peg
from zerocode.methods.baselines.base import random_matrix
from zerocode.methods.baselines.degrees import RICHARDSON, degree_sequences
from zerocode.methods.baselines.gradient import decoding_loss
from zerocode.methods.networks.layers import LatticeGnn

SMALL = {"n": 16, "k": 8}
BASELINES = ("random", "peg", "genetic", "gradient", "ddpg")
FLIPS = ("single-flip", "multi-flip")


@pytest.fixture(scope="module")
def poor_start():
    return Code(np.hstack([np.random.default_rng(0).random((8, 8)) < 0.75, np.eye(8)]))


def is_clearly_better(code, other):
    ours, theirs = (simulate(each, 5, frame_errors=5000)[0] for each in (code, other))
    return ours.ber_interval[1] < theirs.ber_interval[0]


@pytest.mark.parametrize("method", ["genetic", "gradient", "ddpg", *FLIPS])
def test_a_method_improves_on_its_start(method, poor_start, ray_workers):
    values = SMALL | {"method": method, "start": poor_start, "frame_errors": 200}
    search = searched(values, 1 if method == "ddpg" else 3, ray_workers if method == "genetic" else None)
    assert is_clearly_better(ranked_codes(search)[0], poor_start)


@pytest.mark.parametrize(("method", "updates"), [("single-flip", 20), ("multi-flip", 20), ("ddpg", 30)])
@pytest.mark.slow
def test_a_flipping_policy_learns(method, updates, poor_start, ray_workers):
    history = searched(SMALL | {"method": method, "start": poor_start, "frame_errors": 200}, updates).history
    first, last = ([row["mean_best_reward"] for row in rows] for rows in (history[:3], history[-3:]))
    assert min(last) > max(first)


def test_random_search_stops_at_the_first_valid_matrix_and_repeating_helps():
    spec = Spec(**SMALL)
    singles = [random_matrix(spec.family, seed).code() for seed in range(9)]
    for code in singles:
        without_each = [code.matrix * (np.arange(128) != at).reshape(8, 16) for at in np.flatnonzero(code.matrix)]
        assert oracle.is_valid(code.matrix) and not all(map(oracle.is_valid, without_each))
    median = sorted(singles, key=lambda code: simulate(code, 5)[0].ber)[4]
    assert is_clearly_better(ranked_codes(searched(SMALL | {"method": "random"}, 2))[0], median)


@pytest.mark.parametrize(("n", "lift", "girth"), [(96, 1, 6), (504, 1, 8), (504, 21, 8)])
def test_peg_reaches_the_known_girth_of_regular_codes(n, lift, girth):
    """Hu et al. report girth 8 for columns of degree 3 at (504,252)."""
    spec = Spec(n=n, k=n // 2, lift=max(lift, 2))
    spec = spec.with_parts(spec.structure.replace(lift=lift))  # This gets past the limit on actions.
    code = peg.grow(spec, np.full(n // lift, 3), np.random.default_rng(0)).code()
    assert zerocode.inspect(code)["girth"] >= girth
    assert set(code.column_degrees) == {3} and set(code.row_degrees) <= {5, 6, 7}


@pytest.mark.parametrize(
    ("at", "rows"),
    [
        (0, {5: 0.24123, 6: 0.75877}),
        (1, {6: 0.78555, 7: 0.21445}),
        (2, {6: 0.22919, 7: 0.77081}),
        (3, {6: 0.01568, 7: 0.85244, 8: 0.13188}),
        (4, {7: 0.63676, 8: 0.36324}),
    ],
)
def test_richardsons_distributions_have_rate_one_half_with_their_row_degrees(at, rows):
    checks, bits = (sum(share / degree for degree, share in side.items()) for side in (rows, RICHARDSON[at]))
    assert (sum(RICHARDSON[at].values()), checks / bits) == pytest.approx((1, 0.5), abs=2e-4)


def test_peg_keeps_given_degrees_and_searches_without_them():
    spec = Spec(n=32, k=16)
    assert all(
        (degree_sequences(text, spec.structure)[0] == [3] * 24 + [2] * 8).all() for text in ("2:1, 3:3", "8x2 24x3")
    )
    kept, classical, free = (
        ranked_codes(searched({"n": 32, "k": 16, "method": "peg", "degrees": degrees}, updates))
        for degrees, updates in (("2:0.25,3:0.75", 2), ("richardson", 1), (None, 6))
    )
    assert {code.edges for code in kept} == {88}
    assert is_clearly_better(free[0], classical[0])


def test_the_gradient_equals_that_of_dense_belief_propagation():
    def dense_loss(matrix, llrs):
        messages = torch.zeros(len(llrs), *matrix.shape)
        for _ in range(3):
            posteriors = llrs + (matrix * messages).sum(1)
            factors = matrix * torch.tanh((posteriors[:, None] - matrix * messages) / 2) + 1 - matrix
            messages = 2 * torch.atanh(factors.prod(2, keepdim=True) / factors)
        return torch.sigmoid(-llrs - (matrix * messages).sum(1)).sum()

    code = sum(np.eye(16, 32, shift) for shift in (0, 3, 7, 16))
    llrs, matrix = torch.tensor(oracle.awgn_llrs(32, 0.5, -2, 20)), torch.tensor(code, dtype=float, requires_grad=True)
    (ours,), (dense,) = (
        torch.autograd.grad(loss, matrix) for loss in (decoding_loss(matrix, llrs, 3).sum(), dense_loss(matrix, llrs))
    )
    assert torch.allclose(ours, dense, rtol=1e-4, atol=1e-6) and dense.abs().min() > 0


def test_the_lattice_gnn_hears_entries_three_steps_away_and_no_further():
    torch.manual_seed(0)
    entries = torch.zeros(1, 9, 9, 1, requires_grad=True)
    LatticeGnn(1)(entries)[0, 4, 4].sum().backward()
    distance = np.abs(np.arange(9) - 4)
    assert ((entries.grad[0, ..., 0] != 0).numpy() == (distance[:, None] + distance <= 3)).all()


@pytest.mark.parametrize("shape", [(24, 16, 32), (5, 1, 7), (5, 2, 2)])
def test_the_lattice_gnn_gives_the_same_states_and_gradients_from_bits(shape):
    torch.manual_seed(0)
    gnn, densities = LatticeGnn(1).double(), torch.linspace(0, 1, shape[0])[:, None, None]
    matrices, direction = (torch.rand(shape) < densities).byte(), torch.randn(*shape, LatticeGnn.WIDTH)
    plain, fast = (
        [states, *torch.autograd.grad((states * direction).sum(), list(gnn.parameters()))]
        for states in (gnn(matrices[..., None].double()), gnn.of_bits(matrices))
    )
    torch.testing.assert_close(fast, plain)


@pytest.mark.parametrize("policy", ["gnn", "gnn-mlp"])
@pytest.mark.slow
def test_the_gnn_policies_improve_with_training(policy, ray_workers):
    # With fewer episodes, the noise of an update's mean reward is as large as what the policy gains.
    batch = {"episodes": 64, "minibatch": 128, "learning_rate": 3e-3}
    settings = {"n": 6, "k": 3, "policy": policy, "frame_errors": 200} | batch
    rewards = [row["mean_best_reward"] for row in searched(settings, 16).history]
    assert np.mean(rewards[-4:]) > np.mean(rewards[:4]) + 0.05


@pytest.mark.parametrize("method", [*BASELINES, *FLIPS])
def test_every_method_keeps_the_constraints_and_resumes(method, ray_workers, tmp_path):
    spec = {"n": 18, "k": 9, "lift": 3, "girth": 6, "max_degree": 3, "structure": "dual-diagonal"}
    values = spec | {"method": method, "frame_errors": 50}
    unbroken, resumed = searched(values, 1), searched(values, 0)
    unbroken.save(tmp_path)
    resumed.restore(tmp_path)
    for search in (unbroken, resumed):
        search.update()
    if method != "ddpg":  # its replay memory is not saved
        assert resumed.history == unbroken.history
    assert [row["steps"] for row in resumed.history] == [row["steps"] for row in unbroken.history]
    matrices = [code.matrix for code in ranked_codes(resumed)]
    assert matrices and all(oracle.is_valid(each) and oracle.obeys(each, Spec(**spec)) for each in matrices)


def test_a_baseline_writes_the_same_run_folder_and_logs_to_mlflow(cli, tmp_path):
    cli("design", "--n", 16, "--k", 8, "--method", "peg", "--steps", 30, "--workers", 1, "--out", "run")
    assert checked_rows(tmp_path / "run", Spec(**SMALL)) and not load_library(tmp_path / "run").stages
    client, (logged,) = mlflow_runs(f"sqlite:///{tmp_path / 'mlflow.db'}")
    assert (logged.data.params["method"], logged.info.status) == ("peg", "FINISHED")
    assert client.get_metric_history(logged.info.run_id, "train/mean_best_reward")


@pytest.mark.slow
def test_a_start_alone_improves_a_users_code(cli, tmp_path, poor_start, ray_workers):
    save_code(poor_start, tmp_path / "mine.alist")
    cli("design", "--start", "mine.alist", "--steps", 1, "--workers", 1, "--out", "run")
    assert (record_of(tmp_path / "run")["method"], load_library(tmp_path / "run").spec.n) == ("single-flip", 16)
    assert is_clearly_better(load_library(tmp_path / "run").best.code, poor_start)

"""Problems, searches and policies that several test files need, and checks of what a run wrote."""

import csv
import json

import numpy as np
import oracle
from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from zerocode import InputError, PcmEnv, Spec, load_code
from zerocode.methods.registry import METHODS
from zerocode.problem.masks import is_finished
from zerocode.runs.config import resolve_config
from zerocode.search.config import training_settings
from zerocode.workers.base import InProcess
from zerocode.workers.clock import Clock

SWEEP_HEADER = "from ray import tune\nfrom zerocode import Sweep\n"
matrices = arrays(
    np.uint8, st.tuples(st.integers(1, 6), st.integers(2, 10)), elements=st.integers(0, 1), fill=st.nothing()
)


@st.composite
def specs(draw):
    lift = draw(st.sampled_from([1, 2, 3, 4, 6]))
    rows = draw(st.integers(1, 5 if lift == 1 else 3))
    n = (rows + draw(st.integers(1, 3))) * lift
    fields = {
        "circulants": draw(st.integers(1, 3)),
        "girth": draw(st.sampled_from([6, 8, None])),
        "max_degree": draw(st.none() | st.integers(1, 4)),
        "max_edges": draw(st.none() | st.integers(n, 4 * n)),
        "max_check_degree": draw(st.none() | st.integers(2, 6)),
        "structure": draw(st.sampled_from([None, None, "dual-diagonal"])),
    }
    try:
        return Spec(n=n, k=n - rows * lift, lift=lift, **fields)
    except InputError:
        reject()


def random_episode(spec, seed=0):
    """The matrix before each step, and the last."""
    env, generator = PcmEnv(spec, frame_errors=0), np.random.default_rng(seed)
    matrices = [env.matrix]
    while env.action_masks().any():
        env.step(generator.choice(np.flatnonzero(env.action_masks())))
        matrices.append(env.matrix)
    return matrices


def searched(values, updates, workers=None):
    config = resolve_config(values)
    search = METHODS[config.method].start(config, workers or InProcess())
    for _ in range(updates):
        assert search.update()
    return search


def ranked_codes(search):
    return [draft.code() for draft in search.conclude((0,), InProcess(), Clock(0.2))[0]]


def untrained(spec, policy="scorer"):
    import torch

    from zerocode.methods.networks.registry import build_network
    from zerocode.methods.policy import Policy

    training = training_settings(policy=policy)
    torch.manual_seed(0)
    network = build_network(spec, training)
    network.initialise()
    return Policy(
        spec, training, spec.family.usual_steps, {name: w.numpy() for name, w in network.state_dict().items()}
    )


def write_config(folder, space="'seed': tune.grid_search([0, 1, 2])", more=""):
    (folder / "small.py").write_text(f"{SWEEP_HEADER}sweep = Sweep({{'n': 12, 'k': 6, {space}}}{more})\n")


def record_of(out):
    return json.loads((out / "run.json").read_text())


def checked_rows(out, spec):
    """library.csv, with each file checked against the spec by code that does not use the masks."""
    rows = list(csv.DictReader((out / "library.csv").read_text().splitlines()))
    assert sorted(row["file"] for row in rows) == sorted(f"library/{path.name}" for path in (out / "library").iterdir())
    for row in rows:
        matrix = load_code(out / row["file"]).matrix
        assert oracle.is_valid(matrix) and oracle.obeys(matrix, spec)
        assert matrix.sum() == int(row["edges"])
    (best,) = (row for row in rows if row["best"] == "True")
    assert (out / best["file"]).read_text() == (out / "best.json").read_text()
    assert {load_code(path) for path in out.glob("best.*")} == {load_code(out)}
    return rows


def grown(**fields):
    """A valid code by rules of thumb, with the spec's punctured columns."""
    family, generator = Spec(**fields).family, np.random.default_rng(0)
    while not (draft := family.plausible_draft(family.masks(), generator)).is_valid():
        pass
    code = draft.code()
    code.punctured = family.structure.punctured
    return code


def rate_compatible(seed=0, **fields):
    """A finished rate-compatible code by rules of thumb."""
    spec, generator = Spec(fer=0.1, **fields), np.random.default_rng(seed)
    masks = spec.family.masks()
    while not is_finished(draft := spec.family.plausible_draft(masks, generator), masks):
        pass
    return spec.design(draft).code()

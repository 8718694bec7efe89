"""Every name of Ray and Numba that ZeroCode uses and that they do not promise to keep.

Each test shows what its names must do. pyproject.toml allows only the versions with which these tests have passed.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

from zerocode import Decoder, Spec
from zerocode.codes import gf2
from zerocode.methods.rllib.learner import ShuffleSteps
from zerocode.methods.rllib.ppo import Ppo
from zerocode.runs.sweep.placement import Machine
from zerocode.search.config import SearchConfig, training_settings
from zerocode.workers.base import local_cores

USED_IN = {
    "ray._private": "workers/ray_session.py",  # ENABLE_RAY_CLUSTER and ensure_token_if_auth_enabled
    "node:__internal_head__": "runs/sweep/placement.py",
    "variant_generator": "runs/sweep/config.py",
    "_logdir": "methods/rllib/algorithm.py",  # and _setup_logdir
    "_learner_connector": "methods/rllib/learner.py",
    "_create_iterator_if_necessary": "methods/rllib/learner.py",
    "numba.core import caching": "kernel_cache.py",  # its locators, and config.CACHE_LOCATOR_CLASSES
    "numba.core import cgutils": "decoding/lanes.py",
}


def test_the_list_is_complete():
    private = re.compile("|".join(map(re.escape, USED_IN)) + r"|\b(?:ray|numba)[\w.]*\._\w+|numba\.core")
    package = ROOT / "zerocode"
    found = {
        (name, str(path.relative_to(package)))
        for path in package.rglob("*.py")
        for name in private.findall(path.read_text())
    }
    assert found == set(USED_IN.items())


def test_enable_ray_cluster_keeps_ray_on_loopback_and_the_head_has_its_resource(ray_workers):
    import ray

    assert {node["NodeManagerAddress"] for node in ray.nodes()} == {"127.0.0.1"}
    assert 1 <= Machine.of_running_ray().head_cores <= local_cores()


def test_ensure_token_writes_one_into_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    for name in ("RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"):
        monkeypatch.delenv(name, raising=False)
    module = "ray._private.authentication.authentication_token_setup"
    subprocess.run([sys.executable, "-c", f"import {module} as m; m.ensure_token_if_auth_enabled()"], check=True)
    assert (tmp_path / ".ray/auth_token").read_text()


def test_generate_variants_expands_a_grid():
    from ray import tune
    from ray.tune.search.variant_generator import generate_variants

    variants = generate_variants({"config": {"a": tune.grid_search([1, 2])}}, random_state=np.random.RandomState(0))
    assert [drawn["config"]["a"] for _, drawn in variants] == [1, 2]


@pytest.mark.parametrize(("target_kl", "gradient_steps"), [(1e-9, range(1, 3)), (1e9, range(8, 99))])
def test_rllib_calls_our_overrides(ray_workers, target_kl, gradient_steps):
    training = training_settings(warm_start="none", target_kl=target_kl, frame_errors=10)
    trainer = Ppo(SearchConfig(spec=Spec(n=12, k=6), training=training), ray_workers)
    losses, compute = [], trainer.learner.compute_loss_for_module
    trainer.learner.compute_loss_for_module = lambda **batch: losses.append(1) or compute(**batch)
    trainer.update()
    assert len(losses) in gradient_steps
    assert isinstance(trainer.learner._learner_connector.connectors[-1], ShuffleSteps)
    assert trainer._algorithm.logdir == tempfile.gettempdir()
    trainer.close()


def test_numba_uses_our_cache_locators():
    kernel = next(each for each in vars(gf2).values() if hasattr(each, "py_func") and each.stats.cache_path)
    assert type(kernel._cache._impl.locator).__module__ == "zerocode.kernel_cache"
    assert Path(kernel.stats.cache_path).is_dir()


def test_the_vector_intrinsics_that_use_cgutils_decode():
    assert Decoder([[1, 1, 0], [0, 1, 1]]).decode([-3.0, 1.0, -2.0]).tolist() == [1, 1, 1]

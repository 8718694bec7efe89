"""The choice of a device where there is no working GPU. The tests that need one are in tests/gpu."""

import os
import subprocess
import sys

import pytest
import torch
from support import ROOT

from zerocode.workers.gpus import find_gpus

needs_no_gpu = pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a working GPU")


@needs_no_gpu
def test_a_card_that_is_listed_but_cannot_compute_does_not_count(monkeypatch):
    """The driver's list is made up, and the failure of the computation is real."""
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    gpus = find_gpus.__wrapped__()
    assert not gpus.names and "cannot use the GPU" in gpus.fault and "update the NVIDIA driver" in gpus.fault


@pytest.mark.skipif(bool(torch.version.cuda), reason="torch is a build with CUDA")
def test_ray_up_stops_on_a_head_with_a_driver_and_a_torch_without_cuda(tmp_path):
    def check():
        script, environment = ROOT / "cluster/check_gpu.py", os.environ | {"PATH": str(tmp_path)}
        return subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)

    assert (done := check()).returncode == 0 and "the CPU" in done.stdout
    (tmp_path / "nvidia-smi").touch(0o755)
    assert (done := check()).returncode == 1 and "without CUDA; install" in done.stderr

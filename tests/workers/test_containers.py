"""A container's limits, shown to a process by mounting its own files over those of the control group."""

import subprocess
import sys

import pytest

PRINT = "from zerocode.runs.sweep.placement import Machine; m = Machine.local(); print(m.cores, m.head_memory)"


def test_a_quota_limits_the_cores_and_the_memory(tmp_path):
    (tmp_path / "cpu.max").write_text("100000 100000\n")
    (tmp_path / "memory.max").write_text("3000000000\n")
    in_container = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount --bind "$0" /sys/fs/cgroup && exec "$@"',
    ]
    if subprocess.run(["env", *in_container, tmp_path, "true"], check=False).returncode:
        pytest.skip("this machine allows no mount namespace")
    printed = subprocess.check_output([*in_container, tmp_path, sys.executable, "-c", PRINT], text=True)
    assert printed.split() == ["1", "3000000000"]

"""The installed package, with no file of the checkout in reach. Dependencies come from this environment."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, SMALL

from zerocode import load_library


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_designs_a_code_in_an_empty_folder(tmp_path, source):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a clone")
    site, empty = tmp_path / "site", tmp_path / "empty"
    pip, offline = [sys.executable, "-m", "pip", "--quiet"], ["--no-deps", "--no-index", "--no-build-isolation"]
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, package], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", *offline, "--target", site, package], check=True)

    empty.mkdir()
    options = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site)}, "check": True}
    subprocess.run([site / "bin/zerocode", "design", *map(str, SMALL), "--steps", "1000", "--out", "run"], **options)
    subprocess.run([site / "bin/zerocode", "inspect", "5g-bg2-z2"], **options)
    assert len(load_library(empty / "run")) > 10 and (empty / "run/report.html").exists()
    assert list(site.glob("zerocode/decoding/__pycache__/*.nbi")), "the checkout ran, not the installed copy"

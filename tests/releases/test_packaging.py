"""The installed package, with no file of the checkout in reach. Dependencies come from this environment."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, SMALL

from zerocode import load_library


def sources_in(site):
    files = (path for path in (site / "zerocode").rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(site): path.read_bytes() for path in files}


@pytest.mark.slow
def test_a_wheel_and_git_install_the_same_copy_which_designs_and_exports_a_link_in_an_empty_folder(tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a clone")
    site, from_git, empty = tmp_path / "site", tmp_path / "from_git", tmp_path / "empty"
    pip, offline = [sys.executable, "-m", "pip", "--quiet"], ["--no-deps", "--no-index", "--no-build-isolation"]
    repository = f"git+{ROOT.as_uri()}"
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, repository], check=True)
    subprocess.run([*pip, "install", *offline, "--target", site, *tmp_path.glob("*.whl")], check=True)
    subprocess.run([*pip, "install", *offline, "--target", from_git, repository], check=True)
    assert sources_in(from_git) == sources_in(site) and (from_git / "bin/zerocode").exists()

    empty.mkdir()
    options = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site)}, "check": True}
    command = site / "bin/zerocode"
    subprocess.run([command, "design", *map(str, SMALL), "--steps", "1000", "--out", "small"], **options)
    subprocess.run([command, "inspect", "5g-bg2-z2"], **options)
    assert len(load_library(empty / "small")) > 10 and (empty / "small/report.html").exists()

    decoder = ["--decoder", "nms", "--bits", "6", "--iterations", "10"]
    link = ["--n", "48", "--k", "24", "--fer", "1e-2", "--lift", "4", "--punctured", "0", *decoder]
    subprocess.run([command, "design", *link, "--steps", "1000", "--out", "run"], **options)
    subprocess.run([command, "export", "run/best.json", "--c", "firmware", *decoder], **options)
    subprocess.run(["cc", "firmware/link.c", "firmware/link_selftest.c", "-o", "selftest"], **options)
    subprocess.run([empty / "selftest"], **options)
    subprocess.run([command, "inspect", "zerocode-128-64"], **options)
    assert load_library(empty / "run").reference.name == "5g-48-24" and (empty / "run/report.html").exists()
    assert list(site.glob("zerocode/decoding/__pycache__/*.nbi")), "the checkout ran, not the installed copy"

import json
import os
import shutil

import pytest
from support import copy_of_package, run


@pytest.mark.slow
def test_a_change_in_another_file_reaches_the_cached_kernel(tmp_path):
    """The check rule is in updates.py, and the cached function that calls it in floating_point.py."""
    package = copy_of_package(tmp_path)

    def simulate():
        flags = "ccsds-128", "--ebn0", 4, "--frame-errors", 200, "--json"
        printed = run("simulate", *flags, cwd=tmp_path, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}).stdout
        *cache_log, result = printed.splitlines()
        compiled = [line for line in cache_log if "data saved" in line]
        return json.loads(result)["points"][0]["ber"], compiled

    before, _ = simulate()
    assert simulate() == (before, [])
    rule = package / "decoding/updates.py"
    source = rule.read_text()
    assert "_LEAST_CHANCE = 2.0**-60" in source
    rule.write_text(source.replace("_LEAST_CHANCE = 2.0**-60", "_LEAST_CHANCE = 2.0"))
    after, compiled = simulate()
    assert after > 10 * before
    assert any("decode_frames" in line for line in compiled) and not any("gf2" in line for line in compiled)


@pytest.mark.slow
def test_it_runs_where_no_folder_is_writable(tmp_path):
    """A file stands where each cache folder would be, which stops even the root user."""
    package = copy_of_package(tmp_path)
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    assert json.loads(run("inspect", "5g-32-16", "--json", cwd=tmp_path, env=os.environ | nowhere).stdout)["k"] == 16

import json
import os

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

from fuzz import fuzz


def test_damaged_files_are_read_or_refused_and_nothing_else(tmp_path):
    outcomes = list(fuzz(range(4000), tmp_path))
    assert set(outcomes) == {"read", "refused"}
    assert outcomes.count("read") > 200  # the damage is slight enough to reach past the first check

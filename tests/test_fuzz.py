from fuzz import fuzz


def test_damaged_files_are_read_or_refused_and_nothing_else(tmp_path):
    outcomes = list(fuzz(range(4000), tmp_path))
    assert 0.05 < sum(outcomes) / len(outcomes) < 0.9  # the damage reaches past the first check

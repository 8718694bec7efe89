"""Input past a limit is refused before it fills the memory. benchmarks/reading.py has the times."""

import tracemalloc

import pytest
from oversized import OVERSIZED, write_oversized

from zerocode import InputError, Spec, load_code


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * ("MB" in name)) for name in OVERSIZED])
def test_it_is_refused_in_bounded_memory(tmp_path, name):
    path = write_oversized(name, tmp_path)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"limit|fits none"):
            (Spec.from_yaml if path.suffix == ".yaml" else load_code)(path)
        # An array within its limit of 1 GB is loaded before its ones can be counted.
        assert tracemalloc.get_traced_memory()[1] < (1100e6 if path.suffix in (".npz", ".mat") else 700e6)
    finally:
        tracemalloc.stop()
        path.unlink()

"""One contract for the three executors. Tasks are built-in functions, which every process can import."""

from contextlib import nullcontext
from itertools import count, islice
from operator import attrgetter

import numpy as np
import pytest

from zerocode import InputError, load_code
from zerocode.simulation import estimator
from zerocode.simulation.curve import curve_jobs
from zerocode.workers.base import InProcess, check_workers
from zerocode.workers.pool import local_pool
from zerocode.workers.ray_session import ray_session

EXECUTORS = {"process": lambda: nullcontext(InProcess()), "pool": lambda: local_pool(2), "ray": lambda: ray_session(2)}


@pytest.fixture(scope="module", params=EXECUTORS)
def workers(request):
    with EXECUTORS[request.param]() as workers:
        yield workers


@pytest.mark.parametrize("length", [0, 1, 37])
def test_results_come_in_order(workers, length):
    assert workers.map(str, range(length)) == list(map(str, range(length)))


def test_arrays_travel_writable_so_that_no_kernel_compiles_twice(workers):
    arrays = [np.ones(3), np.ones(100_000)]
    assert workers.map(attrgetter("flags.writeable"), arrays) == [True, True]
    assert all(result.flags.writeable for result in workers.map(np.negative, arrays))


def test_bad_input_arrives_as_it_was_raised(workers):
    with pytest.raises(InputError, match=r"^workers = 0 cannot simulate[^\n]*$"):
        workers.map(check_workers, [1, 0, 2])


def test_a_stream_is_in_order_and_draws_few_items_ahead(workers):
    numbers = count(10)
    pieces = islice(workers.stream(str, numbers, "".join), 6)
    assert "".join(pieces).startswith("101112")
    assert next(numbers) <= 16 + 2 * workers.count


def test_tasks_that_nobody_awaits_do_no_harm(workers, capfd):
    """Cancelling them aborted Ray's driver once in a few hundred times."""
    for _ in range(300):
        with pytest.raises(InputError):
            workers.map(check_workers, [0, 0, 2])
        assert next(workers.stream(str, count(), "".join)) == "0"
    assert "Unhandled" not in capfd.readouterr().err


@pytest.mark.parametrize("stop", [{"frame_errors": 300}, {"max_frames": 100_001}])
@pytest.mark.slow
def test_a_shared_simulation_has_the_counts_of_a_plain_one(workers, stop):
    (job,) = curve_jobs(load_code("ccsds-128"), 5, **stop)
    plain, shared = estimator.run(job), estimator.run_shared(job, workers)
    assert (shared.frames, shared.frame_errors, shared.bit_errors) == (
        plain.frames,
        plain.frame_errors,
        plain.bit_errors,
    )

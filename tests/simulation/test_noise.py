import numpy as np
import pytest
from numba import njit
from scipy import stats

from zerocode.channels import noise
from zerocode.decoding import lanes
from zerocode.decoding.lanes import LANES, load, store


@njit
def first_words(key, counter):
    words = np.empty(2 * LANES, np.uint32)
    for row, vector in enumerate(noise.threefry(key, counter)):
        store(words, row, vector)
    return words


def test_threefry_gives_the_known_answers_of_random123():
    assert first_words((0, 0), 0)[::LANES].tolist() == [0x6B200159, 0x99BA4EFE]
    assert first_words((0xFFFFFFFF, 0xFFFFFFFF), -LANES)[LANES - 1 :: LANES].tolist() == [0x1CB996FC, 0xBB002BE7]


@pytest.mark.parametrize(
    ("ours", "exact", "inputs"),
    [
        (lanes.exp, np.exp, np.linspace(-80, 80, 6400)),
        (lanes.log, np.log, np.geomspace(1e-37, 1e37, 6400)),
        (lanes.log, np.log, np.linspace(0.5, 2, 6400)),
    ],
)
def test_vector_functions_are_good_to_float32(ours, exact, inputs):
    @njit
    def apply(values):
        for row in range(len(values) // LANES):
            store(values, row, ours(load(values, row)))

    values = inputs.astype(np.float32)
    expected = exact(values.astype(float))
    apply(values)
    np.testing.assert_allclose(values, expected, rtol=5e-7)


def test_normal_noise_has_the_right_shape_tails_and_independence():
    values = np.empty(2**24, np.float32)
    noise.fill_normal(values, (1, 2), 0, 0.0, 1.0)
    edges = np.r_[-np.inf, np.arange(-4.5, 4.6, 0.25), np.inf]
    assert stats.chisquare(np.histogram(values, edges)[0], np.diff(stats.norm.cdf(edges)) * len(values)).pvalue > 0.001
    for lag in (1, LANES, 2 * LANES):
        for series in (values, values**2):
            assert abs(np.corrcoef(series[lag : 2**22], series[: 2**22 - lag])[0, 1]) < 4 / 2**11


def test_any_stretch_of_a_stream_can_be_made_alone():
    start = 2**33 - 2 * noise.STRIDE  # across a carry in the counter
    whole, part = np.empty(4 * noise.STRIDE, np.float32), np.empty(noise.STRIDE, np.float32)
    noise.fill_uniform(whole, (3, 4), start)
    noise.fill_uniform(part, (3, 4), start + 3 * noise.STRIDE)
    assert (whole[-len(part) :] == part).all()

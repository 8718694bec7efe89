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


def test_a_block_is_what_plain_sfc32_makes_from_the_state_that_threefry_gives():
    values = np.empty((noise.BLOCK, 50), np.float32)
    noise.fill_uniform(values, (3, 4), 5 * noise.BLOCK)
    a, b = first_words((3, 4), 10 * LANES).reshape(2, LANES)
    c = first_words((3, 4), 11 * LANES)[:LANES]
    for counter, row in enumerate(values.reshape(-1, LANES)):
        word = a + b + np.uint32(counter)
        a, b, c = b ^ (b >> 9), c * np.uint32(9), ((c << 21) | (c >> 11)) + word
        np.testing.assert_allclose(row, word / 2**32, rtol=2e-7, atol=2**-31)


@pytest.mark.parametrize("n", [1, 128])
def test_normal_noise_has_the_right_shape_tails_and_independence(n):
    frames = np.empty((2**24 // n, n), np.float32)
    noise.fill_normal(frames, (1, 2), 0, 0.0, 1.0)
    values = frames.ravel()
    edges = np.r_[-np.inf, np.arange(-4.5, 4.6, 0.25), np.inf]
    assert stats.chisquare(np.histogram(values, edges)[0], np.diff(stats.norm.cdf(edges)) * len(values)).pvalue > 0.001
    for lag in (1, LANES, 2 * LANES, 3 * LANES, 4 * LANES, noise.BLOCK * n):
        for series in (values, values**2):
            assert abs(np.corrcoef(series[lag : 2**22], series[: 2**22 - lag])[0, 1]) < 4 / 2**11


def test_any_stretch_of_a_stream_can_be_made_alone():
    start = 2**32 - 2 * noise.BLOCK  # across a carry in the counter
    whole, part = np.empty((4 * noise.BLOCK, 7), np.float32), np.empty((noise.BLOCK, 7), np.float32)
    noise.fill_uniform(whole, (3, 4), start)
    noise.fill_uniform(part, (3, 4), start + 3 * noise.BLOCK)
    assert (whole[-len(part) :] == part).all()

"""The simulation of retransmissions, against closed forms and against the simulator of single frames."""

import numpy as np
import oracle
import pytest
from scipy.special import ndtr

from zerocode import Code, Decoder, InputError, load_code, simulate, simulate_harq

# One message bit, repeated. Its first transmission has two bits, and each later round one more.
REPETITION = Code([[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])
FRAMES = 100_000


def holds(interval, value):
    middle, width = np.mean(interval), np.ptp(interval)
    return abs(value - middle) < 0.9 * width  # That is 3.5 standard errors.


@pytest.mark.parametrize(("scheme", "bits_after_rounds"), [("incremental", [2, 3, 4]), ("chase", [2, 4, 6])])
def test_on_erasures_a_repeated_bit_arrives_with_its_first_copy(scheme, bits_after_rounds):
    erasure = 0.6  # It stands at the Es/N0 for which it equals exp(-Es/N0).
    esn0_db = 10 * np.log10(-np.log(erasure))
    (point,) = simulate_harq(REPETITION, esn0_db, scheme, lengths=[2, 3, 4], frames=FRAMES, channel="erasure")
    still_lost = erasure ** np.array([0, *bits_after_rounds])
    mean_bits = still_lost[:-1] @ np.diff([0, *bits_after_rounds])
    assert holds(point.residual_fer_interval, still_lost[-1])
    assert holds(point.transmissions_interval, still_lost[:-1].sum())
    assert holds(point.throughput_interval, (1 - still_lost[-1]) / mean_bits)


def test_the_rounds_share_one_noise():
    """A walk with steps of mean μ and variance 1 is negative after 2 and after 4 steps far oftener than by chance."""
    (point,) = simulate_harq(REPETITION, -6, lengths=[2, 4], frames=FRAMES)
    walks = np.random.default_rng(0).normal(np.sqrt(2 * 10**-0.6), 1, (10**6, 4)).cumsum(axis=1)
    first, last = walks[:, 1] < 0, walks[:, 3] < 0
    assert first.mean() == pytest.approx(ndtr(-np.sqrt(4 * 10**-0.6)), rel=0.01)
    assert holds(point.transmissions_interval, 1 + first.mean())
    assert (
        holds(point.residual_fer_interval, (first & last).mean())
        and point.residual_fer > 2 * first.mean() * last.mean()
    )


def test_each_round_has_a_new_fade():
    (point,) = simulate_harq(REPETITION, 3, "chase", lengths=[2, 4], frames=FRAMES, channel="block-fading", blocks=1)
    generator = np.random.default_rng(0)
    snrs = 2 * 10**0.3 * generator.exponential(size=(10**6, 2))
    sums = generator.normal(4 * snrs, np.sqrt(8 * snrs)).cumsum(axis=1)
    assert holds(point.residual_fer_interval, (sums < 0).all(axis=1).mean())


@pytest.mark.parametrize("modulation", ["bpsk", "16qam", "4fsk"])
def test_the_first_round_is_the_shortest_code_on_its_own(modulation):
    settings = {"modulation": modulation, "iterations": 10}
    (alone,) = simulate("5g-96-64", {"bpsk": 2, "16qam": 5.5, "4fsk": 5}[modulation], count="info", **settings)
    (point,) = simulate_harq("5g-192-64", alone.esn0_db, lengths=[96, 192], frames=10_000, **settings)
    assert point.ebn0_db == pytest.approx(alone.ebn0_db, abs=0.01)
    assert point.transmissions - 1 == pytest.approx(alone.fer, rel=0.12)


def test_with_a_crc_the_decoder_acknowledges_and_its_undetected_errors_are_lost():
    code, lengths, settings = load_code("5g-48-16", crc=4), (24, 48), {"iterations": 10, "max_false_alarm": 1}
    (point,) = simulate_harq(code, -3, lengths=lengths, frames=20_000, **settings)
    llrs, messages = oracle.awgn_llrs(48, 1, -3, 20_000), np.random.default_rng(1).integers(2, size=(20_000, 12))
    llrs *= 1 - 2.0 * code.interleave(code.encode(messages))
    first, last = (Decoder(code, sent=length, **settings).decode_in_full(llrs[:, :length]) for length in lengths)
    is_right = [each.success & (each.messages == messages).all(axis=1) for each in (first, last)]
    assert point.transmissions == pytest.approx(2 - first.success.mean(), abs=0.02)
    assert point.residual_fer == pytest.approx(1 - np.where(first.success, *is_right).mean(), rel=0.1)


def test_incremental_redundancy_beats_chase_combining():
    ours, repeated = (
        simulate_harq("5g-192-64", -1.5, scheme, lengths=[96, 192], frames=3000)[0]
        for scheme in ("incremental", "chase")
    )
    assert ours.residual_fer_interval[1] < repeated.residual_fer_interval[0]


@pytest.mark.parametrize(
    "arguments", [{}, {"lengths": [128, 96]}, {"lengths": [96, 200]}, {"lengths": [96], "scheme": "other"}], ids=str
)
def test_bad_rounds_are_refused(arguments):
    with pytest.raises(InputError):
        simulate_harq("5g-192-64", 0, **arguments)

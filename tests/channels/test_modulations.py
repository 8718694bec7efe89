"""QAM and FSK against closed forms, a plain radio and Sionna."""

import math

import numpy as np
import pytest
import radio
from numba import njit
from scipy import integrate, stats
from scipy.special import i0e, ndtr

from zerocode import Code, load_code, simulate
from zerocode.channels.layout import Size
from zerocode.channels.modulations.fsk import log_bessel
from zerocode.channels.modulations.information import no_fading
from zerocode.channels.modulations.registry import MODULATIONS
from zerocode.channels.noise import Draws, Stream
from zerocode.channels.registry import ChannelSettings
from zerocode.decoding.lanes import LANES, in_lanes, load, out_of_lanes, store
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.link import LinkSettings

UNCODED = Code(np.zeros((1, 60), int))
FADINGS = [{"channel": "awgn"}, {"channel": "rayleigh"}, {"channel": "block-fading", "blocks": 3}]


def q(x):
    return ndtr(-x)


def qam16(ebn0):
    x = math.sqrt(0.8 * ebn0)
    return (3 * q(x) + 2 * q(3 * x) - q(5 * x)) / 4


def qam64(ebn0):
    x = math.sqrt(2 / 7 * ebn0)
    return (7 * q(x) + 6 * q(3 * x) - q(5 * x) + q(9 * x) - q(13 * x)) / 12


def fsk(tones):
    """One of the other tones has more energy than the Rice-distributed one that was sent."""

    def ber(ebn0):
        sent = stats.ncx2(2, 2 * ebn0 * math.log2(tones))
        wrong = integrate.quad(lambda x: sent.pdf(x) * (1 - (1 - math.exp(-x / 2)) ** (tones - 1)), 0, 200)[0]
        return wrong * tones / (2 * tones - 2)

    return ber


def faded(ber):
    return lambda ebn0: integrate.quad(lambda gain: ber(gain * ebn0) * math.exp(-gain), 0, 1, points=[0.01, 0.1])[0]


@pytest.mark.parametrize(
    ("modulation", "fading", "ebn0_db", "closed_form"),
    [
        ("16qam", {}, 9, qam16),
        ("64qam", {}, 13, qam64),
        ("16qam", {"channel": "rayleigh"}, 18, faded(qam16)),
        ("64qam", {"blocks": 5}, 22, faded(qam64)),
        ("2fsk", {}, 9, lambda ebn0: math.exp(-ebn0 / 2) / 2),
        ("2fsk", {"channel": "rayleigh"}, 15, lambda ebn0: 1 / (2 + ebn0)),
        ("2fsk", {"blocks": 2}, 15, lambda ebn0: 1 / (2 + ebn0)),
        ("8fsk", {}, 6, fsk(8)),
        ("64fsk", {}, 4, fsk(64)),
        ("bpsk", {"blocks": 4}, 10, lambda ebn0: (1 - math.sqrt(ebn0 / (1 + ebn0))) / 2),
    ],
)
def test_uncoded_error_rates_follow_their_closed_forms(modulation, fading, ebn0_db, closed_form):
    (job,) = curve_jobs(UNCODED, ebn0_db, modulation=modulation, **fading)
    (point,) = simulate(UNCODED, ebn0_db, modulation=modulation, frame_errors=20_000, **fading)
    expected = closed_form(10 ** (ebn0_db / 10))
    assert point.ber == pytest.approx(expected, rel=0.04)
    assert job.link.model.uncoded_ber(ebn0_db) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam", "2fsk", "8fsk", "32fsk"])
@pytest.mark.parametrize("fading", FADINGS, ids=lambda fading: fading["channel"])
def test_each_slot_has_the_llrs_of_a_plain_radio_and_the_same_neighbours(modulation, fading):
    """28 bits leave most last symbols padded. Magnitudes correlate where slots share a symbol or a fade."""
    code, generator = Code(np.eye(14, 28, 14, dtype=int)), np.random.default_rng(0)
    ours = curve_jobs(code, 6, modulation=modulation, **fading)[0].open_channel().llrs(0, 8192)
    bits = generator.integers(2, size=ours.shape)
    plain = radio.received_llrs(bits, 6, 14, generator, modulation, **fading) * (1 - 2 * bits)
    ours, plain = np.clip(ours, -80, 80), np.clip(plain, -80, 80)
    assert stats.ks_2samp(ours, plain).pvalue.min() > 1e-5
    assert abs(stats.spearmanr(ours).statistic - stats.spearmanr(plain).statistic).max() < 0.07


def qam_llrs(modulation, esn0):
    """Return random bits, the noise that they met in units of √N0, and their LLRs."""
    width, draws = radio.BITS[modulation], Draws((1,))
    bits = np.random.default_rng(0).integers(2, size=(64, 5 * width))
    lanes = in_lanes(bits.astype(np.float32)).reshape(2, -1, LANES)
    llrs = out_of_lanes(MODULATIONS[modulation].llrs(lanes, no_fading(draws, 5), esn0, draws), 64) * (1 - 2 * bits)
    noise = out_of_lanes(draws.normal(Stream.NOISE, 10).reshape(2, -1), 64) / 2**0.5
    return bits, noise[:, ::2] + 1j * noise[:, 1::2], llrs


@pytest.mark.parametrize("modulation", ["16qam", "64qam"])
def test_qam_gives_the_exact_llrs_for_the_mapping_of_the_standard(modulation):
    (bits, noise, llrs), width = qam_llrs(modulation, 12.0), radio.BITS[modulation]
    points = radio.constellation(modulation) * 12**0.5
    received = points[bits.reshape(64, 5, width) @ 2 ** np.arange(width)[::-1]] + noise
    assert llrs == pytest.approx(radio.bit_llrs(-(abs(received[..., None] - points) ** 2)), abs=1e-3)


@pytest.mark.parametrize("modulation", ["16qam", "64qam"])
def test_qam_agrees_with_sionnas_mapper_and_demapper(modulation):
    mapping = pytest.importorskip("sionna.phy.mapping", reason="Sionna is optional: make peers")
    import torch

    (bits, noise, llrs), width = qam_llrs(modulation, 12.0), radio.BITS[modulation]
    received = mapping.Mapper("qam", width)(torch.tensor(bits).float()) + torch.tensor(noise / 12**0.5).cfloat()
    assert llrs == pytest.approx(
        -mapping.Demapper("app", "qam", width)(received, torch.tensor(1 / 12)).numpy(), abs=2e-3
    )


@pytest.mark.parametrize(("modulation", "length"), [("16qam", 256), ("64qam", 132)])
def test_5g_codes_get_the_bit_interleaver_of_the_standard_with_qam(modulation, length):
    code, width = load_code(f"5g-{length}-64"), radio.BITS[modulation]
    order = LinkSettings.for_code(code, modulation=modulation).order_for(code)
    for i, j in np.ndindex(width, length // width):  # section 5.4.2.2 of TS 38.212
        assert order[i + j * width] == code.sent_columns[i * length // width + j]
    for settings in ({"modulation": "qpsk"}, {"modulation": modulation, "interleaver": "none"}):
        assert (LinkSettings.for_code(code, **settings).order_for(code) == code.sent_columns).all()


def test_5g_with_qam_transmits_what_sionnas_encoder_does():
    ldpc = pytest.importorskip("sionna.phy.fec.ldpc", reason="Sionna is optional: make peers")
    import torch

    code, messages = load_code("5g-256-128"), np.random.default_rng(0).integers(2, size=(4, 128))
    theirs = ldpc.LDPC5GEncoder(128, 256, num_bits_per_symbol=4)(torch.tensor(messages).float()).numpy()
    assert (code.encode(messages)[:, LinkSettings.for_code(code, modulation="16qam").order_for(code)] == theirs).all()


def test_the_logarithm_of_the_bessel_function_is_exact_to_four_digits():
    @njit
    def apply(values):
        for row in range(len(values) // LANES):
            store(values, row, log_bessel(load(values, row)))

    x = np.concatenate([np.linspace(0, 12, 640), np.geomspace(12, 1e6, 64)]).astype(np.float32)
    apply(found := x.copy())
    assert found == pytest.approx(np.log(i0e(x.astype(float))) + x, abs=6e-5, rel=1e-6)


@pytest.mark.parametrize(
    ("ebn0_db", "settings"),
    [
        (4.5, {"modulation": "16qam"}),
        (10, {"modulation": "64qam", "channel": "rayleigh"}),
        (5, {"modulation": "8fsk"}),
        (12, {"modulation": "4fsk", "blocks": 4}),
        (12, {"blocks": 2, "bits": 4, "decoder": "nms"}),
        (1, {"channel": "erasure", "decoder": "min-sum"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["5g-128-64", "5g-polar"])
def test_the_shortcuts_give_the_rates_of_random_codewords(name, ebn0_db, settings, polar_64_32):
    code = polar_64_32 if name == "5g-polar" else name
    if name == "5g-polar":
        settings = {key: value for key, value in settings.items() if key not in ("bits", "decoder")}
    usual, true = (
        simulate(code, ebn0_db, frame_errors=4000, random_codewords=is_true, seed=int(is_true), **settings)[0]
        for is_true in (False, True)
    )
    assert usual.fer == pytest.approx(true.fer, rel=0.08)


@pytest.fixture(scope="module")
def polar_64_32():
    from zerocode import Spec

    return Spec(family="polar", n=64, k=32).family.new_radio_code()


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("16qam", 3.5), ("64qam", 6), ("8fsk", 4.5), ("2fsk", 8)])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_the_normal_approximation_is_that_of_a_plain_radios_information_density(modulation, ebn0_db, channel):
    generator, model = np.random.default_rng(0), ChannelSettings(channel=channel, modulation=modulation).model
    ebn0_db += 2 * (channel == "rayleigh")
    bits = generator.integers(2, size=(4000, 120))
    llrs = radio.received_llrs(bits, ebn0_db, 60, generator, modulation, channel) * (1 - 2 * bits)
    density = (1 - np.logaddexp(0, -llrs) / math.log(2)).sum(axis=1)
    margin = (density.mean() + math.log2(120) / 2 - 60) / density.std()
    assert -stats.norm.ppf(model.bound_fer(Size(120, 60), ebn0_db)) == pytest.approx(margin, abs=0.08, rel=0.03)

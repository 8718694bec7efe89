import numpy as np
import oracle
import pytest

from zerocode import Code, Decoder, InputError, Spec, load_code, simulate

RULES = {
    "spa": oracle.sum_product_rule,
    "min-sum": oracle.min_sum_rule(),
    "nms": oracle.min_sum_rule(scale=0.75),
    "oms": oracle.min_sum_rule(offset=0.5),
}
SCHEDULES = ["flooding", "layered"]
EVERY_DECODER = [
    {"decoder": decoder, "schedule": schedule, "bits": bits}
    for decoder in RULES
    for schedule in SCHEDULES
    for bits in ([None] if decoder == "spa" else [None, 4])
]


def differing_frames(ours, theirs):
    return int((ours != theirs).any(axis=1).sum())


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("decoder", RULES)
def test_every_frame_agrees_with_the_float64_oracle(decoder, schedule):
    code = load_code("ccsds-128")
    llrs = oracle.awgn_llrs(code.n, 0.5, 2.5, 1501)  # more than one block, and no multiple of the lanes
    llrs = np.round(llrs * 4096) / 4096  # exact in both precisions, so that min-sum meets the same ties
    expected = oracle.decode(code.matrix, llrs, 5, RULES[decoder], schedule == "layered")
    assert 100 < expected.any(axis=1).sum() < 1400
    assert differing_frames(Decoder(code, decoder=decoder, schedule=schedule, iterations=5).decode(llrs), expected) == 0


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(
    ("decoder", "scale", "offset"),
    [("min-sum", 1, 0), ("nms", 0.75, 0), ("nms", 0.83, 0), ("oms", 1, 0.5), ("oms", 1, 0.3), ("oms", 1, 99)],
)
@pytest.mark.parametrize(("bits", "limit"), [(2, None), (3, None), (4, None), (6, None), (6, 5.5), (10, None), (10, 8)])
def test_quantised_min_sum_is_bit_exact(decoder, scale, offset, schedule, bits, limit):
    code = load_code("5g-100-50")
    llrs = oracle.awgn_llrs(code.n, 0.5, 2.5, 300).astype(np.float32)
    expected = oracle.decode_in_integers(code.matrix, llrs, 5, bits, scale, offset, schedule == "layered", limit)
    own = {"nms": {"scale": scale}, "oms": {"offset": offset}}.get(decoder, {})
    decoded = Decoder(code, decoder=decoder, schedule=schedule, iterations=5, bits=bits, llr_limit=limit, **own).decode(
        llrs
    )
    assert differing_frames(decoded, expected) == 0


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_integer_posteriors_saturate_as_the_manual_says(schedule):
    """The first 70 checks would take the shared bit to ±35,770, and the others bring it back to about 0."""
    star = np.c_[np.ones(140, int), np.eye(140, dtype=int)]
    llrs = np.random.default_rng(0).uniform(7, 9, (100, 141)) * np.where(np.arange(141) > 70, -1, 1)
    llrs = (llrs * np.resize([1, -1], (100, 1))).astype(np.float32)
    expected = oracle.decode_in_integers(star, llrs, 2, 10, layered=schedule == "layered", limit=8)
    assert (expected[:, 0] != (llrs[:, 0] < 0)).all()
    decoder = Decoder(Code(star), decoder="min-sum", iterations=2, schedule=schedule, bits=10, llr_limit=8)
    assert differing_frames(decoder.decode(llrs), expected) == 0


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_degree_23_column_survives_products_that_overflow_midway(schedule):
    star = np.c_[np.ones(23, int), np.eye(23, dtype=int)]
    generator = np.random.default_rng(0)
    llrs = generator.uniform(9, 12, (400, 24))
    llrs[:200, 12:] *= -1  # the running product passes 10^50 before the other half outweighs it
    llrs[200:, 1:12] *= -1
    llrs = llrs[np.abs(llrs.sum(axis=1)) > 0.2]  # float32 holds a message of LLR 12 to about 0.01
    expected = oracle.decode(star, llrs, 3, layered=schedule == "layered")
    assert 0 < expected[:, 0].sum() < len(llrs)
    assert differing_frames(Decoder(Code(star), iterations=3, schedule=schedule).decode(llrs), expected) == 0


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("right", "wrong"), [(30, -18), (37, -33), (60, -50), (80, -75)])
def test_strong_checks_correct_a_strongly_wrong_bit_of_degree_one(schedule, right, wrong):
    code = load_code("zerocode-128")
    llrs = np.where(np.eye(code.n)[code.column_degrees == 1], wrong, right)
    assert len(llrs) and not Decoder(code, schedule=schedule).decode(llrs).any()


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("name", ["zerocode-128", "ccsds-128", "5g-bg2-z2"])
def test_frames_of_large_llrs_agree_with_an_oracle_that_never_saturates(name, schedule):
    """Some frames stay below the limit of the ratios, and some pass it. The oracle's messages may pass ours."""
    code, generator = load_code(name), np.random.default_rng(0)
    signs = 1 - 2.0 * code.encode(generator.integers(2, size=(600, code.k)))
    noisy = generator.normal(1, 0.72 if code.k == 64 else 1.0, signs.shape)
    llrs = signs * noisy * generator.uniform(6, 16, (600, 1))
    assert 100 < (np.abs(llrs).max(axis=1) > 38).sum() < 500
    expected = oracle.decode(code.matrix, llrs, 4, oracle.exact_sum_product_rule, schedule == "layered")
    assert 30 < differing_frames(expected, signs < 0) < 570
    assert differing_frames(Decoder(code, iterations=4, schedule=schedule).decode(llrs), expected) <= 6


@pytest.mark.parametrize("name", ["zerocode-128-64", "5g-128-64"])
def test_six_bits_lose_or_reject_under_twice_the_frames_of_floating_point(name):
    """Saturation at ±8, or of messages before their scale, gives ratios of 10 and more here."""
    link = {"decoder": "nms", "schedule": "layered", "iterations": 20, "count": "all", "importance": True}
    (fixed,), (floating,) = (
        simulate(name, 5.2, bits=bits, frame_errors=10**9, max_frames=2e6, **link) for bits in (6, None)
    )
    assert floating.fer < 3e-5 and fixed.fer < 2 * floating.fer


def test_the_range_follows_from_the_width_and_the_rate_unless_it_is_given():
    for bits, limit in oracle.LLR_LIMITS.items():
        assert Decoder("5g-128-64", decoder="nms", bits=bits).settings.llr_limit == limit
    assert Decoder("5g-240-200", decoder="nms", bits=6).settings.llr_limit == 20
    assert Spec(n=240, k=200, decoder="nms", bits=6).link.llr_limit == 20
    assert Decoder("5g-240-200", decoder="nms", bits=6, llr_limit=9).settings.llr_limit == 9


def test_a_frames_decision_does_not_depend_on_the_strength_of_its_neighbours():
    decoder, llrs = Decoder("ccsds-128", iterations=50), oracle.awgn_llrs(128, 0.5, 1.5, 300)
    mixed = llrs * np.where(np.arange(300) % 3, 1, 9)[:, None]
    assert (decoder.decode(mixed)[1::3] == decoder.decode(llrs)[1::3]).all()


def test_5g_at_high_snr_agrees_with_the_oracle():
    code = load_code("5g-bg2-z2")
    assert code.column_degrees.max() == 23
    words = code.encode(np.random.default_rng(0).integers(0, 2, (2000, code.k)))
    llrs = oracle.awgn_llrs(code.n, 0.2, 7, 2000) * (1 - 2.0 * words)
    assert differing_frames(Decoder(code, iterations=8).decode(llrs), oracle.decode(code.matrix, llrs, 8)) == 0


@pytest.mark.parametrize("settings", EVERY_DECODER, ids=str)
def test_a_degree_one_check_and_an_empty_row(settings):
    decoder = Decoder(Code([[1, 0, 0, 0], [0, 1, 1, 1], [0, 0, 0, 0]]), **settings)
    assert decoder.decode([[-2, 5, -5, 1], [3, 4, 4, -1]]).tolist() == [[0, 0, 1, 1], [0, 0, 0, 0]]


@pytest.mark.parametrize("settings", EVERY_DECODER, ids=str)
@pytest.mark.parametrize("size", [40, np.inf, 1e300])
def test_certainties_in_conflict_leave_no_nan(settings, size):
    code, generator = load_code("ccsds-128"), np.random.default_rng(1)
    llrs = size * generator.choice([-1.0, 1.0], (64, code.n))
    signs = code.encode(generator.integers(0, 2, (64, code.k)))
    decoder = Decoder(code, iterations=100, **settings)
    decided, mirrored = decoder.decode(llrs), decoder.decode(llrs * (1 - 2.0 * signs))
    assert all(np.isfinite(values).all() for values in decoder._kernel._memory[:3])
    assert 0.4 < decided.mean() < 0.6
    assert 0.4 < (mirrored ^ signs).mean() < 0.6


@pytest.mark.parametrize("settings", EVERY_DECODER, ids=str)
def test_llrs_of_zero_favour_neither_bit(settings):
    assert Decoder(load_code("ccsds-128"), **settings).decode(np.zeros((500, 128))).mean() == pytest.approx(
        0.5, abs=0.01
    )


def test_input_is_checked_and_left_alone():
    decoder = Decoder(Code([[1, 1, 1]]))
    with pytest.raises(InputError, match="NaN"):
        decoder.decode([1, np.nan, 1])
    with pytest.raises(InputError, match="3 reals"):
        decoder.decode([1, 1])
    llrs = np.full((2, 5, 3), 2, np.float32)
    assert decoder.decode(llrs).shape == (2, 5, 3)
    assert (llrs == 2).all()
    assert decoder.decode(np.zeros((0, 3))).shape == (0, 3)

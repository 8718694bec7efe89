"""A link's structures: mother codes, shortening, puncturing, the staircase and the place of the message."""

from itertools import combinations

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zerocode import InputError, Spec
from zerocode.codes.analysis.distance import largest_distance
from zerocode.codes.analysis.low_weight import quick_weight_spectrum
from zerocode.problem.masks import is_finished
from zerocode.runs.config import resolve_config
from zerocode.search.structures import OPEN_WITH_RATE_MATCHING, candidate_specs


def finished(spec, seed=0):
    family, generator = spec.family, np.random.default_rng(seed)
    drafts = (family.plausible_draft(family.masks(), generator) for _ in range(200))
    return next(draft for draft in drafts if is_finished(draft, family.masks()))


@given(st.integers(40, 300), st.floats(0.25, 0.8), st.sampled_from([None, "staircase"]))
def test_every_layout_sends_the_bits_asked_for_within_the_edge_budget(n, rate, structure):
    k = round(n * rate)
    tried = candidate_specs(
        {"n": n, "k": k, "fer": 1e-3, "max_edges": 4 * n, "structure": structure}, OPEN_WITH_RATE_MATCHING
    )
    assert len({spec.structure.lift for spec in tried}) == 2 and any(spec.structure.punctured for spec in tried)
    spec = tried[n % len(tried)]
    code = spec.family.with_message_first(finished(spec)).code()
    assert (code.n - len(spec.structure.punctured), code.n - oracle.rank(code.matrix)) == (n, k)
    assert code.edges <= 4 * n and not list(spec.family.violations(code))
    if structure:
        assert (code.matrix[:, k:] == oracle.staircase(code.m, 1)).all()


def test_a_size_with_no_common_factor_gets_lifts_all_the_same():
    assert (
        min(spec.structure.lift for spec in candidate_specs({"n": 174, "k": 91, "fer": 1e-2}, OPEN_WITH_RATE_MATCHING))
        > 4
    )
    assert all(
        spec.structure.shortened for spec in candidate_specs({"n": 200, "k": 101, "fer": 1e-2}, OPEN_WITH_RATE_MATCHING)
    )


def test_what_the_user_gives_stays():
    def tried(**given):
        config = resolve_config({"n": 128, "k": 64, "fer": 1e-4, **given})
        return candidate_specs(config.spec.keywords(), config.left_open) if config.left_open else [config.spec]

    assert {(spec.structure.lift, spec.structure.circulants) for spec in tried(lift=8, circulants=1)} == {(8, 1)}
    assert {spec.structure.punctured for spec in tried(punctured=0)} == {()}
    assert {len(spec.structure.punctured) / spec.structure.lift for spec in tried(structure="5g-bg2")} == {2}
    assert {spec.structure.structure for spec in tried(structure="dual-diagonal")} == {"staircase"}
    assert {spec.structure.structure for spec in tried(structure="dual-diagonal", lift=8)} == {"dual-diagonal"}
    assert [(spec.structure.lift, spec.structure.punctured) for spec in tried(method="peg")] == [(1, ())]


def test_a_shortened_codes_words_are_its_mothers_with_zeros_there():
    spec = Spec(n=14, k=5, fer=1e-2, lift=3, circulants=2)
    draft = finished(spec)
    mothers = oracle.codewords(draft.mother_code().matrix)
    kept = np.delete(mothers[mothers[:, 5] == 0], 5, axis=1)
    assert spec.structure.shortened == (5,) and (kept == oracle.codewords(draft.code().matrix)).all()


@pytest.mark.parametrize("fields", [{"n": 16, "k": 8, "lift": 4}, {"n": 13, "k": 7, "lift": 3, "punctured": 3}])
@pytest.mark.parametrize("seed", range(4))
def test_the_quick_search_counts_the_lightest_words_by_their_ones_sent(fields, seed):
    spec = Spec(**fields, fer=1e-2, circulants=2)
    code = finished(spec, seed).code()
    truth = np.bincount(oracle.codewords(code.matrix)[1:, len(spec.structure.punctured) :].sum(axis=1))
    lightest = np.flatnonzero(truth)[0]
    found = quick_weight_spectrum(code, spec.structure.lift, spec.structure.punctured, 64)
    assert found[: lightest + 2] == pytest.approx(truth[: lightest + 2])


@pytest.mark.parametrize("lift", [1, 2])
def test_with_a_crc_the_message_moves_only_if_every_codeword_keeps_its_weight(lift):
    spec, moved = Spec(n=24, k=6, crc=4, fer=1e-2, lift=lift), 0
    messages = np.array(list(np.ndindex((2,) * spec.k)))
    for seed in range(20):
        order = np.random.default_rng(seed).permutation(24 // lift)
        draft = spec.family.draft(finished(spec, seed).blocks[:, order].reshape(spec.family.action_shape))
        before, after = draft.code(), spec.family.with_message_first(draft).code()
        assert (before.encode(messages).sum(axis=1) == after.encode(messages).sum(axis=1)).all()
        moved += before != after and after.free_positions.tolist() == list(range(10))
    assert moved


@pytest.mark.parametrize("lift", [1, 4, 5])
@pytest.mark.parametrize("seed", range(5))
def test_the_message_comes_first_in_the_same_code(lift, seed):
    spec = Spec(n=60, k=20, fer=1e-2, lift=lift, circulants=2)
    draft = finished(spec, seed)
    order = np.random.default_rng(seed).permutation(60 // lift)
    shuffled = spec.family.draft(draft.blocks[:, order].reshape(draft.base_matrix.shape))
    code = spec.family.with_message_first(shuffled).code()
    if oracle.rank(code.matrix[:, 20:]) < 40:  # then no order of the blocks may do
        blocks = code.matrix.reshape(40, -1, lift)
        assert lift == 5 and all(
            oracle.rank(blocks[:, some].reshape(40, 40)) < 40 for some in combinations(range(12), 8)
        )
    assert sorted(map(bytes, code.matrix.T.copy())) == sorted(map(bytes, draft.code().matrix.T.copy()))


@pytest.mark.parametrize(("n", "k", "known"), [(7, 4, 3), (8, 4, 4), (23, 12, 7), (24, 12, 8), (31, 5, 16), (9, 1, 9)])
def test_the_bound_on_the_distance_is_met_by_the_famous_codes(n, k, known):
    assert largest_distance(n, k).distance == known


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"min_distance": 9}, "bound no .24,12. code has a distance above 8"),
        ({"fer": 1e-10}, "fer = 1e-10 is not allowed"),
        ({"fer": 1e-3, "objective": "ber"}, "leave objective out"),
        ({"fer": 1e-3, "count": "all"}, "leave count out"),
        ({"fer": 1e-3, "lift": 4, "punctured": 2}, "puncture 4"),
        ({"fer": 1e-8, "channel": "rayleigh"}, "QPSK on AWGN"),
    ],
)
def test_what_cannot_be_met_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Spec(n=24, k=12, **fields)

"""Designs for channels that treat the transmitted bits differently, from the search to the exported C."""

import json

import numpy as np
import pytest
import radio
from compiled import Compiled, needs, silently

import zerocode
from zerocode import Decoder, InputError, Spec, load_code, load_library, save_code, simulate
from zerocode.codes.code import with_order
from zerocode.errors import InputWarning
from zerocode.evaluation.evaluator import LOCAL_SEARCH, Evaluator
from zerocode.evaluation.paired_test import PairedTest
from zerocode.methods.planner import features
from zerocode.methods.rollouts import general_sampler
from zerocode.problem.masks import is_finished
from zerocode.problem.placement import PlacementMoves, with_standard_orders, with_symbols_spread
from zerocode.report.summary import facts_of
from zerocode.search.local_search import Chain, Checkpoint, Schedule, State
from zerocode.search.structures import candidate_specs
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.diversity import diversity

DECODER = {"decoder": "nms", "schedule": "layered", "iterations": 20}
OPEN = ("lift", "circulants", "punctured", "structure")


def drawn(spec, seed=0):
    draw, generator = general_sampler(spec)(spec), np.random.default_rng(seed)
    return spec.design(
        next(draft for draft in iter(lambda: draw(generator), None) if is_finished(draft, spec.family.masks()))
    )


@pytest.fixture(scope="module")
def hopping(tmp_path_factory):
    out = tmp_path_factory.mktemp("hopping") / "run"
    return zerocode.design(Spec(n=64, k=32, blocks=2, fer=1e-3, **DECODER), out, instant=True, workers=1), out


@pytest.mark.parametrize(
    ("n", "k", "more"),
    [
        (128, 64, {"blocks": 2}),
        (100, 50, {"blocks": 2}),
        (86, 43, {"blocks": 2}),
        (150, 47, {"blocks": 2}),
        (96, 64, {"blocks": 3}),
        (128, 96, {"blocks": 4}),
        (96, 40, {"blocks": 2, "crc": 8, "modulation": "16qam"}),
    ],
)
def test_wherever_the_rate_allows_the_first_structures_survive_the_loss_of_a_block(n, k, more):
    spec = candidate_specs({"n": n, "k": k, "fer": 1e-3, **DECODER, **more}, OPEN)[0]
    code = drawn(spec).code()
    assert spec.structure.structure == "root-check" and list(code.information_positions) == list(range(k))
    assert diversity(curve_jobs(code, 0, **spec.link.keywords())[0]) >= 2


def test_root_checks_are_refused_where_they_cannot_exist():
    assert not any(
        spec.structure.structure for spec in candidate_specs({"n": 96, "k": 64, "fer": 0.01, "blocks": 2}, OPEN)
    )
    with pytest.raises(InputError, match="too few to give every message bit a root check"):
        Spec(n=96, k=64, blocks=2, structure="root-check")
    with pytest.raises(InputError, match="is for block fading"):
        Spec(n=96, k=48, structure="root-check")


def test_the_policy_sees_each_columns_block_and_bit_level():
    slots = features.slots_of(Spec(n=64, k=32, lift=8, blocks=2, modulation="16qam"))
    assert (slots.fades.tolist(), slots.reliabilities.tolist()) == ([0, 1] * 4, [1] * 4 + [-1] * 4)
    on_awgn = features.slots_of(Spec(n=64, k=32, lift=8))
    assert (on_awgn.fades == -1).all() and not on_awgn.reliabilities.any() and not on_awgn.is_message.any()


@pytest.mark.parametrize(
    "more", [{"lift": 6, "punctured": 8}, {"lift": 6, "structure": "staircase", "punctured": 2}, {}]
)
def test_every_move_sends_the_same_columns_once(more):
    spec = Spec(n=50, k=22, fer=0.01, blocks=3, modulation="8fsk", **more)
    design, seen = drawn(spec), set()
    moves = PlacementMoves(spec.structure, np.random.default_rng(0), may_reorder=not more.get("structure"))
    for _ in range(60):
        design = moves.neighbour(design) or design
        seen |= {design, with_symbols_spread(design), *with_standard_orders(design)}
    assert len(seen) > 20 and {tuple(sorted(each.transmission_order)) for each in seen} == {
        tuple(sorted(spec.structure.transmission_order))
    }


def test_spreading_the_symbols_parts_their_bits_and_lowers_the_fer():
    spec = Spec(n=126, k=63, lift=9, modulation="8fsk", fer=0.01, iterations=20)
    before = drawn(spec).code()
    after = with_symbols_spread(drawn(spec)).code()
    sharing = [(code.matrix[:, code.sent_columns].reshape(63, -1, 3).sum(axis=2) > 1).sum() for code in (before, after)]
    worse, better = (
        simulate(code, 5.5, modulation="8fsk", count="info", frame_errors=6000)[0] for code in (before, after)
    )
    assert sharing[0] > 5 > sharing[1] and better.fer_interval[1] < worse.fer_interval[0]


def test_the_paired_test_gives_each_order_its_true_error_rate():
    spec = Spec(n=48, k=24, lift=6, blocks=4, ebn0=10, objective="fer", count="info", iterations=10)
    own, in_order, *_ = with_standard_orders(drawn(spec))
    test = PairedTest(Evaluator(spec, LOCAL_SEARCH).counting(20_000), own, (0,))
    true = [simulate(each.code(), 10, frame_errors=5000, **spec.link.keywords())[0].fer for each in (own, in_order)]
    assert true[1] > 1.3 * true[0] and test.loss_of(in_order) / test.loss_of(own) == pytest.approx(
        true[1] / true[0], rel=0.1
    )


def test_a_search_of_the_placement_alone_mends_a_poor_order_and_keeps_the_code():
    spec = Spec(n=48, k=24, lift=6, blocks=4, ebn0=12, objective="fer", count="info", iterations=10)
    _, start, *_ = with_standard_orders(drawn(spec))
    end, _ = Chain(Evaluator(spec, LOCAL_SEARCH), np.inf, 1.0, 150, changes_matrix=False)((start, (0,)))
    before, after = (simulate(each.code(), 12, **spec.link.keywords())[0].fer for each in (start, end))
    assert after < 0.7 * before and sorted(map(bytes, end.code().matrix.T)) == sorted(map(bytes, start.code().matrix.T))


def test_an_instant_design_for_two_blocks_comes_near_outage_and_far_ahead_of_5g(hopping):
    library, out = hopping
    facts = facts_of(library)
    assert library.best.required_ebn0_db < library.spec.bound_db + 1.5 and library.lead_db > 5
    assert facts["Diversity"] == "2 of 2 blocks" and "outage" in facts["Bound"] and "best interleaver" in facts["Gain"]
    assert library.best.code.transmission_order and load_code(out) == load_library(out).best.code == library.best.code
    assert not (out / "best.alist").exists()  # It could not hold the order.


@needs("gcc")
@pytest.mark.parametrize("bits", [None, 6])
def test_the_exported_c_has_the_designs_error_rate_on_a_plain_radio(hopping, tmp_path, bits):
    zerocode.export(hopping[1], tmp_path, bits=bits)
    silently("gcc", "link.c", "link_selftest.c", "-lm", "-o", "selftest", cwd=tmp_path)
    silently("./selftest", cwd=tmp_path)
    link, generator = Compiled(tmp_path), np.random.default_rng(0)
    messages = generator.integers(2, size=(40_000, 32))
    decoded, _ = link.decode(radio.received_llrs(link.encode(messages), 12, 32, generator, blocks=2))
    expected = simulate(hopping[1], 12, bits=bits, frame_errors=5000)[0].fer
    assert (decoded != messages).any(axis=1).mean() == pytest.approx(expected, rel=0.12)
    readme = " ".join((tmp_path / "README.md").read_text().split())
    assert all(words in readme for words in ("2 Rayleigh fading blocks", "outage probability", "2 |h| y / v"))


@needs("gcc")
@pytest.mark.parametrize(
    ("name", "ebn0_db", "settings"),
    [
        ("5g-128-64", 4, {"modulation": "16qam"}),
        ("ccsds-128", 5, {"modulation": "8fsk", "interleaver": "random"}),
        ("5g-128-64", 0.36, {"channel": "erasure", "decoder": "nms"}),
    ],
)
def test_an_export_holds_the_interleaver_and_has_the_simulated_rate(tmp_path, name, ebn0_db, settings):
    zerocode.export(name, tmp_path, iterations=20, **settings)
    link, generator, settings = Compiled(tmp_path), np.random.default_rng(0), settings | {"iterations": 20}
    messages = generator.integers(2, size=(12_000, 64))
    sent = link.encode(messages)
    if "channel" in settings:
        llrs, level = 32 * (1 - 2.0 * sent) * (generator.random(sent.shape) > ebn0_db), {"erasure": ebn0_db}
    else:
        llrs, level = radio.received_llrs(sent, ebn0_db, 64, generator, settings["modulation"]), {"ebn0": ebn0_db}
    expected = simulate(name, count="info", frame_errors=5000, **level, **settings)[0].fer
    assert (link.decode(llrs)[0] != messages).any(axis=1).mean() == pytest.approx(expected, rel=0.1)


def test_the_order_travels_in_the_code_file_and_other_formats_say_that_they_lose_it(tmp_path):
    plain = load_code("5g-32-16")
    code = with_order(plain, np.random.default_rng(0).permutation(plain.sent_columns))
    save_code(code, tmp_path / "a.json")
    assert plain != load_code(tmp_path / "a.json") == code
    with pytest.warns(InputWarning, match="the transmission order"):
        save_code(code, tmp_path / "a.qc")
    messages = np.random.default_rng(0).integers(2, size=(5, 16))
    llrs = 4 - 8.0 * code.interleave(code.encode(messages))
    assert (Decoder(code).decode_message(llrs) == messages).all()
    assert (Decoder(code).decode_message(code.deinterleave(llrs)) == messages).all()
    with pytest.warns(InputWarning, match="replaces its own"):
        fewer = load_code(code, punctured=[*code.punctured[1:], code.sent_columns[0]])
    assert fewer.transmission_order == (*code.transmission_order[1:], code.punctured[0])
    record = json.loads((tmp_path / "a.json").read_text())
    (tmp_path / "a.json").write_text(json.dumps(record | {"transmission_order": record["transmission_order"][1:]}))
    with pytest.raises(InputError, match="each column that is not punctured once"):
        load_code(tmp_path / "a.json")


def test_a_given_interleaver_is_kept(tmp_path):
    spec = Spec(n=24, k=12, blocks=2, interleaver="round-robin", ebn0=12)
    library = zerocode.design(spec, tmp_path, method="peg", minutes=0.05, polish=True, workers=1)
    assert {entry.code.transmission_order for entry in library} == {(*range(0, 24, 2), *range(1, 24, 2))}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"n": 48, "k": 32, "blocks": 2}, "1 of 2 blocks; at rate 0.667 at most 1 is possible"),
        ({"n": 48, "k": 24, "channel": "erasure"}, "Tolerates  erasure probability = 0."),
        ({"n": 50, "k": 24, "modulation": "8fsk", "channel": "rayleigh"}, "by the normal approximation"),
        ({"n": 32, "k": 16, "family": "polar", "modulation": "16qam", "blocks": 2, "method": "genetic"}, "outage"),
    ],
)
def test_a_run_reports_in_the_terms_of_its_channel_and_its_code_has_that_fer(cli, settings, words):
    flags = [word for name, value in ({"method": "instant"} | settings).items() for word in (f"--{name}", value)]
    assert words in cli("design", *flags, "--fer", 0.02, "--minutes", 0.2, "--workers", 1, "--out", "run").out
    assert simulate("run", frame_errors=3000, seed=7)[0].fer == pytest.approx(0.02, rel=0.15)


def test_a_checkpoint_of_local_search_keeps_each_chains_order(tmp_path):
    spec = Spec(n=24, k=12, blocks=2)
    designs = with_standard_orders(drawn(spec))
    state = State(Schedule(12, 1, 1.0, 1.0), Evaluator(spec, LOCAL_SEARCH), designs, designs[::-1], 3, False)
    Checkpoint(1, True, designs[1], {}, state, None).save(tmp_path)
    found = Checkpoint.find(tmp_path, spec)
    assert (found.start, found.state) == (designs[1], state)

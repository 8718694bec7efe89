"""The decoders and the orders of layers among which the search chooses."""

import numpy as np
import oracle
import pytest

from zerocode import Decoder, load_code, save_code
from zerocode.codes.analysis.layers import Layers
from zerocode.firmware.cost import CostModel
from zerocode.receivers import layer_order
from zerocode.receivers.budget import ProcessorBudget
from zerocode.receivers.choices import Choices
from zerocode.simulation.link import LinkSettings

CODE = load_code("5g-128-64")


def neighbours_within(budget, steps=2, **fixed):
    choices = Choices.for_code(CODE, ProcessorBudget(**budget), fixed)
    moves = choices.other_osd_orders, choices.other_retries, choices.other_corrections, choices.other_arithmetic
    links = {choices.first_guess(LinkSettings())}
    for _ in range(steps):
        links |= {other for link in links for move in moves for other in move(link)}
    return links


@pytest.mark.parametrize("instructions", [60_000, 300_000, 8_000_000])
def test_every_choice_fits_and_has_no_room_for_another_iteration(instructions):
    model, links = CostModel(CODE), neighbours_within({"max_instructions": instructions})
    assert len(links) > 20
    for link in links:
        assert model.instructions(link) <= instructions
        assert model.instructions(link.replace(iterations=link.iterations + 1)) > instructions or link.iterations == 500


def test_a_tight_ram_rules_out_osd_and_floating_point():
    plain = CostModel(CODE).ram(LinkSettings.for_code(CODE, decoder="nms", schedule="layered", bits=8))
    roomy, tight = (neighbours_within({"max_instructions": 8e6, "max_ram": ram}) for ram in (10**6, plain))
    assert {link.osd for link in roomy} >= {None, 2} and {link.decoder for link in roomy} == {"spa", "noms"}
    assert {(link.osd, link.decoder, bool(link.bits)) for link in tight} == {(None, "noms", True)}


@pytest.mark.parametrize(
    "fixed",
    [
        {"iterations": 7},
        {"retries": 0, "osd": None},
        {"decoder": "oms", "bits": 6},
        {"decoder": "spa", "schedule": "flooding"},
        {"scale": 0.83, "bits": None},
        {"llr_limit": 12, "max_false_alarm": 0.01, "osd": 1},
    ],
    ids=str,
)
def test_what_is_given_stays_and_has_an_effect(fixed):
    links = neighbours_within({"max_instructions": 3e6}, **fixed)
    assert len(links) > 3
    for link in links:
        assert {name: link.decoder_keywords().get(name, getattr(link, name) and "idle") for name in fixed} == fixed


@pytest.mark.parametrize(("scale", "offset", "name"), [(1, 0.4, "oms"), (0.8, 0, "nms"), (1, 0, "min-sum")])
def test_a_special_case_gets_its_usual_name_and_decodes_alike(scale, offset, name):
    link = LinkSettings.for_code(CODE, decoder="noms", scale=scale, offset=offset, bits=6, iterations=5)
    simpler, llrs = Choices.for_code(CODE, ProcessorBudget(), {}).simplified(link), oracle.awgn_llrs(150, 0.5, 0, 200)
    own, other = (Decoder(CODE, **each.decoder_keywords()).decode(llrs) for each in (link, simpler))
    assert simpler.decoder == name and own.any() and (own == other).all()


@pytest.mark.parametrize("name", ["5g-224-112", "zerocode-174-91", "wifi-648-324", "zerocode-64"])
def test_another_order_of_layers_is_the_same_code_with_the_same_lifting_size(name, tmp_path):
    code = load_code(name, crc=6)
    messages = np.random.default_rng(0).integers(2, size=(5, code.k))
    others = [*layer_order.sorted_orders(code), *list(layer_order.moved_layers(code))[:2]]
    assert any(other != code for other in others)
    for other in others:
        save_code(other, tmp_path / "other.json")
        stored = load_code(tmp_path / "other.json")
        assert sorted(map(bytes, stored.matrix)) == sorted(map(bytes, code.matrix)) and stored == other
        assert (stored.interleave(stored.encode(messages)) == code.interleave(code.encode(messages))).all()
        assert Layers.of(stored).lift == Layers.of(code).lift

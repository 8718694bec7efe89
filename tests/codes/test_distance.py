import json

import numpy as np
import oracle
import pytest
from support import ROOT

from zerocode import Code, PolarCode, inspect, load_code
from zerocode.codes.analysis import distance as proofs
from zerocode.codes.analysis.low_weight import low_weight_codewords
from zerocode.codes.analysis.trapping_sets import trapping_sets
from zerocode.codes.analysis.weights import exact_minimum_weight
from zerocode.codes.code import lift
from zerocode.codes.named import reliability


def random_code(seed):
    generator = np.random.default_rng(seed)
    size, rows = generator.choice([1, 1, 3, 4]), generator.integers(2, 5)
    rows *= 4 if size == 1 else 1
    columns = (rows + generator.integers(1, 12 // size)) * size
    return lift(generator.random((rows, columns)) < generator.uniform(0.15, 0.5), int(size))


def test_enumeration_agrees_with_brute_force():
    for seed in range(30):
        matrix = np.random.default_rng(seed).integers(2, size=(2 + seed % 8, 11))
        weights = np.sort(oracle.codewords(matrix).sum(axis=1))[1:]
        assert exact_minimum_weight(Code(matrix)) == (weights[0], (weights == weights[0]).sum())


@pytest.mark.parametrize("prove", [proofs._bound_by_tree_search, proofs._bound_by_information_sets])
@pytest.mark.slow
def test_each_proof_reaches_the_true_distance_and_never_passes_it(prove, monkeypatch):
    codes = [random_code(seed) for seed in range(150)]
    truths = [exact_minimum_weight(code)[0] for code in codes]
    assert len(set(truths)) > 5
    assert [prove(code, 64) for code in codes] == [(truth, True) for truth in truths]
    monkeypatch.setattr(proofs, "_MAX_EDGE_VISITS", 300)
    monkeypatch.setattr(proofs, "_MAX_WORD_OPERATIONS", 30)
    cut_short = [prove(code, 64) for code in codes]
    assert all(
        bound <= truth and (bound == truth or not met) for (bound, met), truth in zip(cut_short, truths, strict=True)
    )
    assert any(bound < truth for (bound, _), truth in zip(cut_short, truths, strict=True))


def test_the_search_finds_every_minimum_weight_codeword_of_small_codes():
    for code in map(random_code, range(25)):
        words, (weight, count) = low_weight_codewords(code, 1e6), exact_minimum_weight(code)
        assert not any((code.matrix[:, list(word)].sum(axis=1) % 2).any() for word in words)
        assert [len(word) for word in words].count(weight) == count and len(words[0]) == weight


def test_a_codeword_that_the_search_missed_is_found_by_a_proof():
    code = load_code("zerocode-64")
    heavier = [word for word in low_weight_codewords(code, 1e7) if len(word) > 8]
    assert proofs.distance(code, heavier) == (7, 7, 1)


def test_ccsds_has_its_published_sixteen_codewords_of_weight_fourteen(cli):
    assert json.loads(cli("inspect", "ccsds-128", "--json").out)["distance"] == {"lower": 14, "upper": 14, "words": 16}


def test_tanners_code_has_its_published_distance_and_trapping_sets(cli):
    path = ROOT / "tests/data/inputs/ref_3x5_with_header.qc"
    assert "(proven) and at most 20; 1023 codewords of weight 20 found" in cli("inspect", path).out
    code = load_code(path)
    classes = {
        (len(each), int((code.matrix[:, list(each)].sum(axis=1) % 2).sum())) for each in trapping_sets(code, 4000)
    }
    assert {(5, 3), (8, 2)} <= classes


@pytest.mark.slow
def test_a_polar_code_and_a_code_with_one_codeword():
    reed_muller = inspect(PolarCode(128, reliability.reed_muller(128)[:64]))["distance"]
    assert (reed_muller["lower"], reed_muller["upper"]) == (16, 16)
    assert inspect(np.eye(3))["distance"] == {"lower": None, "upper": None, "words": 0}

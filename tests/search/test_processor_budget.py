"""Designs whose decoder must fit a processor."""

import pytest

import zerocode
from zerocode import Decoder, InputError, Spec, load_code, load_library
from zerocode.evaluation.evaluator import ROUGH, Evaluator
from zerocode.firmware.cost import CostModel
from zerocode.report.summary import facts_of
from zerocode.runs.config import resolve_config

LINK = {"n": 64, "k": 32, "fer": 1e-2}


def test_a_sparser_candidate_is_scored_with_more_iterations():
    spec = resolve_config(LINK | {"lift": 1, "punctured": 0, "max_instructions": 80_000}).spec
    dense = spec.family.draft_of(load_code("zerocode-64"))
    sparse = dense.without(dense.actions[::4])
    jobs = [Evaluator(spec, ROUGH).job(spec.design(each), spec.points[0], ()) for each in (dense, sparse)]
    assert jobs[0].link.iterations < jobs[1].link.iterations
    assert all(CostModel(job.code).instructions(job.link) <= 80_000 for job in jobs)


def test_a_costly_osd_that_is_fixed_leaves_the_search_its_iterations():
    decoder = resolve_config({"n": 128, "k": 64, "fer": 1e-4, "max_instructions": 8e6, "osd": 3}).spec.decoder
    assert decoder.osd == 3 and decoder.iterations * (decoder.retries + 1) > 100


def test_the_reference_code_lends_neither_its_decoder_nor_its_edges():
    config = resolve_config({"beat": "zerocode-128-64-osd", "max_instructions": 3e5, "bits": 6})
    assert config.fixed_decoder == {"bits": 6} and config.spec.decoder.osd is None
    assert config.spec.structure.max_edges is None


@pytest.mark.parametrize(
    "budget", [{"max_instructions": 70_000, "iterations": 9}, {"max_ram": 700, "retries": 0}], ids=str
)
def test_every_code_of_the_library_fits_with_the_given_settings(budget, tmp_path):
    zerocode.design(Spec(**LINK, **budget), tmp_path, method="peg", steps=60, workers=1)
    library = load_library(tmp_path)
    assert library.spec.structure.max_edges
    for entry in library:
        settings = Decoder(load_code(tmp_path / "library" / f"{entry.code.name}.json")).settings
        cost = CostModel(entry.code).cost(settings)
        assert cost.instructions <= budget.get("max_instructions", 1e9) and cost.ram <= budget.get("max_ram", 1e9)
        assert (settings.iterations, settings.retries) == (budget.get("iterations", settings.iterations), 0)


def test_the_reference_code_gets_its_own_decoder_and_a_resume_keeps_the_budget(cli, tmp_path):
    flags = "--n", 64, "--k", 32, "--fer", 1e-2, "--max-instructions", 5e5, "--retries", 3, "--osd", "none"
    flags += "--method", "peg", "--workers", 1, "--out", "run"
    printed, library = cli("design", *flags, "--steps", 40).out, load_library(tmp_path / "run")
    assert 4e5 < library.reference.cost.instructions <= 5e5 and 4e5 < library.best.cost.instructions <= 5e5
    assert "3 retries" in library.reference.convention and "its own tuned decoder" in printed
    assert f"{4 * library.spec.decoder.iterations} iterations in one run" in facts_of(library)["No retries"]
    assert "the run has iterations = auto" in cli("design", *flags, "--iterations", 5, "--resume", status=2).err
    cli("design", *flags, "--steps", 60, "--resume")
    assert load_library(tmp_path / "run").best.cost.instructions <= 5e5


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"n": 64, "k": 32, "max_ram": 4096}, "add --fer"),
        (LINK | {"max_ram": 200}, "a useful code of this size needs"),
        (LINK | {"family": "polar", "max_instructions": 10**6}, "max_instructions does not apply"),
    ],
)
def test_a_budget_that_cannot_apply_is_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        resolve_config(keywords)

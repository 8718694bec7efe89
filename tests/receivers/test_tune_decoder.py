"""`zerocode tune-decoder`, from its flags to its code file, its page and MLflow."""

import json

import pytest
from conftest import HOSTILE_NAME
from playwright.sync_api import sync_playwright
from support import CHROMIUM, REFERENCE, mlflow_runs, needs_reference, run

from zerocode import Decoder, compare, load_code, save_code, simulate, tune_decoder
from zerocode.firmware.cost import CostModel
from zerocode.simulation.link import LinkSettings


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    """One real run by the command line: its folder, and the JSON that it printed."""
    folder = tmp_path_factory.mktemp("tuned")
    save_code(load_code("5g-64-32"), source := folder / f"{HOSTILE_NAME}.json")
    flags = "--fer", 1e-2, "--max-instructions", "600,000", "--osd", "none", "--bits", 6, "--minutes", 0.4, "--json"
    done = run("tune-decoder", source, *flags, "--workers", 1, "--out", folder / "tuned.json")
    return folder, json.loads(done.stdout)


def test_the_file_holds_a_decoder_that_fits_and_requires_what_was_printed(tuned):
    folder, printed = tuned
    code, best = load_code(folder / "tuned.json"), printed["best"]
    settings = Decoder(code).settings
    assert settings.decoder_keywords() == best["decoder"] and (settings.bits, settings.osd) == (6, None)
    assert CostModel(code).instructions(settings) == best["instructions"] <= 600_000
    assert 0 < best["mean_instructions"] < best["instructions"] / 4
    harder, easier = simulate(code, [best["interval"][0] - 0.1, best["interval"][1] + 0.1], frame_errors=2000, seed=9)
    assert easier.fer < 1e-2 < harder.fer
    assert printed["gain_interval"][0] > 0


def test_the_ladder_rises_in_cost_past_the_budget_and_retries_have_their_twin(tuned):
    ladder, best, beside = (tuned[1][name] for name in ("ladder", "best", "beside"))
    costs = [each["instructions"] for each in ladder]
    assert best in ladder and costs == sorted(costs) and costs[0] < 200_000 and costs[-1] > 600_000
    assert ladder[0]["interval"][0] > best["interval"][1]
    assert ("no retries" in beside) == ("retries" in best["decoder"])


def test_export_takes_the_file_without_a_flag(tuned, cli):
    printed = cli("export", tuned[0] / "tuned.json", "--c", "c")
    assert tuned[1]["best"]["convention"] in printed.err


def test_it_is_logged_to_mlflow(tuned):
    client, (logged,) = mlflow_runs(f"sqlite:///{tuned[0] / 'mlflow.db'}")
    assert logged.info.status == "FINISHED" and logged.data.params["bits"] == "6"
    assert logged.data.metrics["required_ebn0_db"] == tuned[1]["best"]["ebn0_db"]
    assert {each.path for each in client.list_artifacts(logged.info.run_id)} == {"tuned.json", "tuned.html"}


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")
def test_its_page_plots_every_decoder(tuned):
    folder, printed = tuned
    with sync_playwright() as playwright:
        page, trouble = playwright.chromium.launch(executable_path=CHROMIUM).new_page(), []
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.goto((folder / "tuned.html").as_uri())
        assert HOSTILE_NAME in page.inner_text(".subtitle") and "they are not cycles" in page.inner_text("body")
        assert page.locator(".scatterlayer .point").count() == len(printed["ladder"]) + 1 + len(printed["beside"])
        assert f"{printed['best']['instructions']:,}" in page.inner_text(".facts") and not trouble


def test_another_channel_and_its_interleaver_go_into_the_code():
    channel = {"modulation": "16qam", "channel": "rayleigh"}
    tuned = tune_decoder("5g-64-32", 0.05, crc=6, max_instructions=2e6, osd=1, minutes=0.15, workers=1, **channel)
    standard = load_code("5g-64-32")
    assert tuned.code.designed_for.items() >= (channel | {"max_false_alarm": 1e-3}).items()
    assert tuned.code.transmission_order == tuple(LinkSettings.for_code(standard, **channel).order_for(standard))
    assert tuned.best.false_alarms.rate < 1e-3 < tuned.beside["no test"].false_alarms.rate


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["5g-128-64", "--max-instructions", 5000], "instructions; raise --max-instructions"),
        (["5g-128-64", "--max-ram", 300], "bytes of RAM; raise --max-ram"),
        (["5g-128-64", "--max-instructions", 3e5, "--iterations", 200], "or give fewer decoder flags"),
        (["5g-128-64", "--max-instructions", "many"], "max_instructions = 'many' is not allowed"),
        (["5g-128-64", "--decoder", "spa", "--bits", 6], "no quantised messages"),
        (["5g-128-64", "--decoder", "scl"], "needs a polar code"),
        (["5g-128-64", "--fer", 0.9], "fer = 0.9 is not allowed"),
        (["5g-128-64", "--out", "tuned.alist"], "end --out in .json"),
        (["5g-128-64", "--out", "there.json"], "there.json exists"),
        (["5g-128-64", "--minutes", 0], "minutes = 0"),
        (["there.idx"], "only LDPC decoders are tuned"),
    ],
    ids=str,
)
def test_bad_input_is_refused_before_any_work(refusal, tmp_path, arguments, words):
    files = {"there.json": "mine", "there.idx": "# polar code: n = 8, crc = 0\n3 5 6 7"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert words in refusal("tune-decoder", *arguments)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "least_db"),
    [("5g-256-128", 0.3), pytest.param(REFERENCE / "deployed/ft8_174_91.alist", 0.4, marks=needs_reference)],
)
def test_eight_million_instructions_gain_over_twenty_layered_iterations(source, least_db):
    tuned = tune_decoder(source, 1e-3, max_instructions=8e6, minutes=0.6, workers=1)
    usual = {"decoder": "nms", "scale": 0.75, "schedule": "layered", "iterations": 20}
    before_db = compare(source, 1e-3, workers=1, **usual)["codes"][0]["needed"][0]["ebn0_db"]
    (point,) = simulate(tuned.code, before_db - least_db, frame_errors=300, seed=5)
    assert point.fer_interval[1] < 1e-3

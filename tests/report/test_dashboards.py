import re
import runpy
import shutil
import sys

import pytest
from conftest import HOSTILE_NAME
from playwright.sync_api import sync_playwright
from support import CHROMIUM, ROOT

from zerocode import load_code, load_library, save_code
from zerocode.codes.record import record_of
from zerocode.report.tradeoff import tradeoff_sections
from zerocode.runs.library_files import file_name
from zerocode.runs.record import RunRecord
from zerocode.runs.results import from_folders


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")
def test_the_report_works_offline_in_a_browser(designed):
    out, library = designed[0], load_library(designed[0])
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        trouble, requests = [], []
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((out / "report.html").as_uri())

        assert page.inner_text("h1") == HOSTILE_NAME
        assert page.locator(".tradeoff .legendtext").first.text_content() == HOSTILE_NAME
        assert library.best.point.describe("ber") in page.inner_text(".facts")
        assert page.locator(".js-plotly-plot").count() == 4
        assert "bound (16,8)" in page.locator(".legendtext").all_text_contents()

        chosen = library.entries[3]
        point = page.locator(".tradeoff .plot .scatterlayer .point").nth(3)
        point.scroll_into_view_if_needed()
        point.hover(force=True)
        page.wait_for_selector(".hovertext")
        point.click(force=True)
        page.get_by_role("cell", name=chosen.point.describe("ber")).wait_for()
        with page.expect_download() as download:
            page.get_by_text("Download the code file").click()
        assert record_of(load_code(download.value.path())) == record_of(load_code(out / "library" / file_name(chosen)))
        buttons = {button.get_attribute("data-title") for button in page.locator(".modebar-btn").all()}
        assert "Zoom" in buttons and not [title for title in buttons if re.search("(?i)cloud|share|studio", title)]

        page.locator(".growth input").fill("7")
        assert page.inner_text(".growth output") == "step 7: 7 edges"
    assert not trouble
    assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [page.url]


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")
@pytest.mark.slow
def test_the_report_of_a_link_shows_reference_bound_and_floor_and_gives_whole_code_files(cli, tmp_path):
    save_code("5g-60-27", tmp_path / f"{HOSTILE_NAME}.json")
    flags = "--fer", 1e-2, "--lift", 5, "--method", "peg", "--steps", 60, "--workers", 1, "--out", "run"
    cli("design", "--beat", f"{HOSTILE_NAME}.json", *flags)
    with sync_playwright() as playwright:
        page, trouble = playwright.chromium.launch(executable_path=CHROMIUM).new_page(), []
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.goto((tmp_path / "run/report.html").as_uri())
        legend = page.locator(".legendtext").all_text_contents()
        assert legend.count(HOSTILE_NAME) == 2 and {"bound", "bound (60,27)", "run, union estimate"} <= set(legend)
        assert all(words in page.inner_text(".facts") for words in ("Floor", "Requires", f"over {HOSTILE_NAME}"))
        with page.expect_download() as download:
            page.get_by_text("Download the code file").click()
        assert record_of(load_code(download.value.path())) == record_of(load_code(tmp_path / "run/best.json"))
    assert not trouble


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")
@pytest.mark.slow
def test_the_page_of_a_comparison_shows_curves_bound_and_culprits(cli, tmp_path):
    save_code("zerocode-32", tmp_path / f"{HOSTILE_NAME}.alist")
    cli("compare", f"{HOSTILE_NAME}.alist", "--fer", 1e-2, "--workers", 1, "--plot", "a.html")
    with sync_playwright() as playwright:
        page, trouble = playwright.chromium.launch(executable_path=CHROMIUM).new_page(), []
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.goto((tmp_path / "a.html").as_uri())
        legend = page.locator(".legendtext").all_text_contents()
        assert legend == [HOSTILE_NAME, f"{HOSTILE_NAME}, union estimate", "bound (32,16)"]
        assert (
            HOSTILE_NAME in page.inner_text("table")
            and "codewords of weight" in page.locator("table").last.inner_text()
        )
    assert not trouble


@pytest.mark.parametrize(
    ("script", "heading"),
    [
        ("tradeoff", "cost against performance"),
        ("waterfalls", "Error rates of the best"),
        ("training", "Training"),
        ("ablation", "Best codes"),
        ("growth", "A matrix grows"),
    ],
)
def test_each_dashboard_script_writes_its_one_view(designed, monkeypatch, tmp_path, script, heading):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, str(designed[0].parent)])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(ROOT / "dashboards" / f"{script}.py"))
    (section,) = (tmp_path / f"{script}.html").read_text().split("<h2>")[1:]
    assert not stop.value.code and heading in section


def test_a_reference_code_joins_the_waterfall(designed, cli, tmp_path):
    cli("report", designed[0], "--view", "waterfall", "--reference", "5g-bg2-z2")
    assert all(name in (tmp_path / "dashboard.html").read_text() for name in ("5g-bg2-z2 (100,20)", '"uncoded"'))


@pytest.mark.parametrize(("in_sweep", "legend"), [(False, "a=b (edges ≤ 9)"), (True, "a=b")])
def test_a_legend_adds_the_masks_to_any_name_but_a_trials(tmp_path, in_sweep, legend):
    stored, sweep = ROOT / "tests/data/format_2", tmp_path / "sweep"
    shutil.copytree(stored / "sweep", sweep)
    run = sweep / ("02_method-genetic" if in_sweep else "mine")
    shutil.copytree(stored / "peg", run, dirs_exist_ok=True)
    RunRecord.load(run).replace(name="a=b").save(run)
    (section,) = tradeoff_sections(from_folders([sweep]))
    assert legend in [trace["name"] for trace in section.data["figure"]["data"]]

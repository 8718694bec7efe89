"""The manual's links lead somewhere, and its commands name flags and files that exist."""

import re
import shlex
from collections import Counter
from pathlib import Path

import pytest
import typer
from support import ROOT

from zerocode import cli, sweep

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose_of(page):
    return BLOCK.sub("", page.read_text())


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose_of(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in links]


def commands_of(page, program):
    blocks = "\n".join(BLOCK.findall(page.read_text()))
    lines = re.findall(rf"^(?:\$ |\w+=\S+ )?{re.escape(program)} (.*)", blocks, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def unknown_flags(words, command):
    known = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    return {word for word in words if word.startswith("--")} - known


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in links_of(page):
        assert path.exists()
        assert not anchor or anchor in anchors_of(path)


def test_every_page_and_picture_is_linked():
    linked = {path for page in PAGES for path, _ in links_of(page) if path != page}
    assert set(ROOT.glob("docs/*")) <= linked


@each_page
def test_commands_have_their_flags(page):
    subcommands = typer.main.get_command(cli.app).commands
    for name, *words in commands_of(page, "zerocode"):
        assert not unknown_flags(words, subcommands[name])
    for words in commands_of(page, "python -m zerocode.sweep"):
        assert not unknown_flags(words, typer.main.get_command(sweep.app))


def test_no_example_is_refused_for_writing_where_another_did():
    designs = [words for page in PAGES for words in commands_of(page, "zerocode") if words[0] in ("design", "rollout")]
    folders = Counter(words[words.index("--out") + 1] for words in designs if "--resume" not in words)
    configs = [Path(words[0]) for page in PAGES for words in commands_of(page, "python -m zerocode.sweep")]
    folders.update({f"runs/{config.stem}" for config in configs})
    assert [folder for folder, uses in folders.items() if uses > 1] == []


@each_page
def test_the_projects_files_that_it_names_exist(page):
    named = re.findall(
        r"(?<![\w/])(?:benchmarks|cluster|dashboards|envs|tests|tune_configs)/[\w/]+\.\w+", page.read_text()
    )
    assert [name for name in named if not (ROOT / name).exists()] == []

import doctest
import importlib

import pytest
from support import ROOT

import zerocode

RESULT_TYPES = {
    "MeasuredDecoder",
    "TunedDecoder",
    "DecodingResult",
    "Entry",
    "FinalReport",
    "Library",
    "HarqPoint",
    "Point",
    "RequiredSnr",
}
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "zerocode").rglob("*.py"))
    if ">>>" in path.read_text()
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted and not failed


@pytest.mark.parametrize("name", zerocode.__all__)
def test_a_public_name_has_a_definition_and_an_example(name):
    """A user never builds a result, so its example stands with the function that returns it."""
    definition, _, example = getattr(zerocode, name).__doc__.partition(">>>")
    assert definition.strip() and (example or name in RESULT_TYPES)

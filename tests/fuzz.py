"""A seeded mutation fuzzer over every reader. Any outcome but a result or a one-line InputError is a fault.

python tests/fuzz.py MINUTES [FIRST_SEED]
"""

import itertools
import re
import shutil
import sys
import tempfile
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import dialects
import numpy as np
from support import ROOT

from zerocode import InputError, PolarCode, Spec, load_code, load_library
from zerocode.codes.formats import json_record
from zerocode.codes.formats.recognition import format_names
from zerocode.codes.formats.sparse import source_code
from zerocode.errors import InputWarning
from zerocode.methods.policy import Policy
from zerocode.problem.settings_file import read_settings
from zerocode.runs.config import resolve_config
from zerocode.runs.record import RunRecord
from zerocode.runs.results import read_history
from zerocode.runs.sweep.plan import SweepRecord

DATA = ROOT / "tests/data"
TOKENS = [
    *(
        b"0",
        b"1",
        b"-1",
        b"2",
        b"3",
        b"64",
        b"-7",
        b"32769",
        b"4294967296",
        b"9" * 30,
        b"1e400",
        b"nan",
        b"0.5",
        b"0+0",
    ),
    *(b"", b" ", b"\n", b"\r", b",", b";", b":", b"-", b"[", b"]", b"{", b"}", b"=", b"...", b"#", b'"', b"'", b"?"),
    *(b"null", b"true", b"[]", b"{}", b"*a", b"&a", b"~x", b"!!int", b"<<:", b"\0", b"\xff\xff\xff\x7f", "²".encode()),
]
HINTS = [
    *[{}] * 12,
    *({"format": name} for name in format_names()),
    *({"lift": 5}, {"transpose": True}, {"frozen": True}, {"k": 4}, {"n": 64, "crc": 4}, {"n": 0, "frozen": True}),
]


def read_code(path, generator):
    code = load_code(path, **HINTS[generator.integers(len(HINTS))])
    assert code.graph.columns.max(initial=0) < code.n and len(np.unique(code.graph.to_sparse().data)) <= 1


def samples():
    """Yield the valid inputs to mutate, each as (file name, content, reader)."""
    generator = np.random.default_rng(5)
    for writers in dialects.MATRIX_WRITERS.values():
        yield from (("a", write(dialects.random_matrix(generator)[:6]), read_code) for write in writers.values())
    yield from (("a", write(dialects.random_ldpc(generator)), read_code) for write in dialects.LIST_WRITERS.values())
    yield "a", source_code.FORMAT.writers[".h"](load_code("5g-24-12")), read_code
    yield from (
        ("a", write(*dialects.random_table(generator)[:2]), read_code) for write in dialects.TABLE_WRITERS.values()
    )
    yield from (
        ("a", write(*dialects.random_polar(generator)[:2]), read_code) for write, _ in dialects.POLAR_WRITERS.values()
    )
    for code in (
        load_code("5g-24-12", crc="width=4,poly=3,init=1"),
        load_code("zerocode-64"),
        PolarCode(8, [3, 5, 6, 7]),
    ):
        yield "a", json_record.write(code), read_code
    for path in sorted(DATA.glob("inputs/*")):
        if path.suffix not in (".yaml", ".py"):
            yield "a", path.read_bytes(), read_code
    every_kind = "n: 12\nk: 6\nseed: 1\npunctured: [0, 1]\nmethod: ppo\npreset: default\npolicy_layers: [8]\nstart: ~\n"
    for text in [every_kind, *(path.read_text() for path in sorted(DATA.glob("format_2/envs/*.yaml")))]:
        yield "a.yaml", text, lambda path, _: resolve_config(read_settings(path))
    for text, lift in (("? ? 1 0\n? ? ? 1\n", 1), ("2 1 2\n? 0\n", 2)):
        yield "a", text, partial(lambda lift, path, _: Spec(n=4, k=2, lift=lift, template=path), lift)
    for name, read in {
        "ldpc/library.json": load_library,
        "polar/library.json": load_library,
        "ldpc/run.json": RunRecord.load,
        "ldpc/training.csv": read_history,
        "polar/policy.npz": Policy.load,
        "sweep/sweep.json": SweepRecord.find,
    }.items():
        yield (
            Path(name).name,
            (DATA / "format_2" / name).read_bytes(),
            partial(lambda read, path, _: read(path.parent), read),
        )


def mutated(content, generator):
    for _ in range(generator.integers(1, 4)):
        words = [match.span() for match in re.finditer(rb"[\w.]+", content[:4000])] or [(0, 0)]
        start = generator.integers(len(content) + 1)
        stop = start + generator.geometric(0.2)
        word, token = words[generator.integers(len(words))], TOKENS[generator.integers(len(TOKENS))]
        content = [
            content[:start],
            content[:start] + content[stop:],
            content[:stop] + content[start:],
            content[:start] + token + content[start:],
            content[:start] + generator.bytes(1) + content[start + 1 :],
            content[:start] + token + content[start + len(token) :],
            *[content[: word[0]] + token + content[word[1] :]] * 3,
        ][generator.integers(9)]
    return content


def fuzz(seeds, folder):
    """Yield for each seed "read", "refused", or what went wrong."""
    shutil.copytree(DATA / "format_2/envs", folder, dirs_exist_ok=True)  # the files that the problems name
    every = list(samples())
    for seed in seeds:
        generator, (name, content, read) = np.random.default_rng(seed), every[seed % len(every)]
        (folder / name).write_bytes(content := mutated(dialects.as_bytes(content), generator))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)
                read(folder / name, generator)
            yield "read"
        except Exception as error:
            is_refusal = isinstance(error, InputError) and len(str(error)) < 1000
            yield "refused" if is_refusal else f"seed {seed}: {error!r:.200} from {content!r:.200}"


if __name__ == "__main__":
    end = time.monotonic() + 60 * float(sys.argv[1])
    seeds = itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(int([*sys.argv, 0][2])))
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = Counter(fuzz(seeds, Path(scratch)))
    print(f"{outcomes.pop('read'):,} inputs were read and {outcomes.pop('refused'):,} refused", *outcomes, sep="\n")
    sys.exit(bool(outcomes))

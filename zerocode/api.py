"""Designing codes and decoders from Python."""

import time
from pathlib import Path
from typing import Any, Unpack

from zerocode.codes.files import CodeLike, load_code
from zerocode.keywords import Columns, DesignKeywords, SpecKeywords, TuningKeywords
from zerocode.problem.spec import Spec
from zerocode.receivers.trade_off import TunedDecoder
from zerocode.report.dashboards import write_report
from zerocode.report.decoders import write_decoder_page
from zerocode.runs.decoder_run import DEFAULT_MINUTES, DecoderRun
from zerocode.runs.foreground import RunOptions, carry_out
from zerocode.runs.request import instant_method, requested_design, requested_rollout
from zerocode.search.budget import Budget
from zerocode.search.library import Library


def design(
    spec: Spec,
    out: str | Path,
    *,
    minutes: float | None = None,
    steps: int | None = None,
    workers: int | None = None,
    resume: bool = False,
    instant: bool = False,
    **settings: Unpack[DesignKeywords],
) -> Library:
    """Design codes for `spec`, write the run to the folder `out`, and return its library.

    `minutes` bounds the whole call, and `steps` bounds training, so that a seed gives the same library every time.
    `instant` trains nothing and starts no Ray. With a target FER, the search chooses each of `lift`, `circulants` and
    `punctured` that is not given. After Ctrl-C the run is saved, and then KeyboardInterrupt is raised.

    >>> library = design(Spec(n=7, k=4), "hamming", method="genetic", steps=500, workers=1)
    >>> library.best.code.k, library.best.point.ber < 5e-3
    (4, True)
    """
    options = RunOptions(Path(out), workers, time.monotonic(), write_report)
    chosen: dict[str, Any] = {**spec.stated(), **settings, **(instant_method(settings) if instant else {})}
    # A resumed run must have the spec's defaults too, unless the search or another code may have replaced them.
    has_own_defaults = resume and not any(chosen.get(name) is not None for name in ("fer", "beat", "start"))
    keywords = spec.keywords() | chosen if has_own_defaults else chosen
    return carry_out(
        requested_design(keywords, options.out, Budget(minutes=minutes, steps=steps), resume, chosen), options
    )


def rollout(
    run: str | Path,
    out: str | Path,
    *,
    minutes: float | None = None,
    polish: bool = False,
    seed: int = 0,
    workers: int | None = None,
    **spec_changes: Unpack[SpecKeywords],
) -> Library:
    """Return a new library from the policy in the folder `run`, under other constraints such as `max_degree=4`.

    `polish` adds the local search.

    >>> from zerocode.methods.policy import GENERAL_POLICY
    >>> library = rollout(GENERAL_POLICY, "sparse", n=8, k=4, lift=1, girth=None, max_degree=2, workers=1)
    >>> max(int(entry.code.column_degrees.max()) for entry in library)
    2
    """
    options = RunOptions(Path(out), workers, time.monotonic(), write_report)
    record, start = requested_rollout(Path(run), spec_changes, polish, seed, options.out, Budget(minutes=minutes))
    return carry_out(record, options, start)


def tune_decoder(
    code: CodeLike,
    fer: float | None = None,
    *,
    out: str | Path | None = None,
    minutes: float = DEFAULT_MINUTES,
    crc: int | str | None = None,
    punctured: Columns | None = None,
    sent: int | None = None,
    shorten: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    force: bool = False,
    **settings: Unpack[TuningKeywords],
) -> TunedDecoder:
    """Return the decoder of an LDPC code that requires the least Eb/N0 for a FER, within a processor's budget.

    The budget is `max_instructions` per frame and `max_ram`, on a Cortex-M4. The decoder's settings that are given
    stay fixed. With `out`, the code file is written there and a page beside it, and the run is logged to MLflow.
    `force` overwrites them.

    >>> tuned = tune_decoder("zerocode-32", 1e-2, max_instructions=50_000, minutes=0.05, workers=1)
    >>> tuned.best.cost.instructions <= 50_000, tuned.code.designed_for["schedule"]
    (True, 'layered')
    """
    loaded = load_code(code, crc=crc, punctured=punctured, sent=sent, shorten=shorten)
    path = None if out is None else Path(out)
    run = DecoderRun(loaded, fer, settings, minutes, seed, workers, path, force)
    return run.carry_out(time.monotonic(), write_decoder_page)

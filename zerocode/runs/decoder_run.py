"""One run of `tune-decoder`: the checks of its input, its code file and page, and its record in MLflow."""

import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from threading import Thread
from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.files import write_code
from zerocode.decoding.settings import warn_of_idle_parameters
from zerocode.errors import InputError, warn
from zerocode.keywords import TuningKeywords
from zerocode.problem.objective import TargetFer
from zerocode.receivers.budget import ProcessorBudget
from zerocode.receivers.trade_off import TunedDecoder, Tuning
from zerocode.runs.tracking import Tracker, tracking_uri
from zerocode.search.budget import Budget
from zerocode.settings import unknown_key
from zerocode.simulation.comparison import comparison_workers, parse_targets
from zerocode.storage import check_writable
from zerocode.workers.base import check_workers
from zerocode.workers.clock import Clock

DEFAULT_MINUTES = 2.5
_WRITING_SECONDS = 3.0  # for the page and for MLflow
_RESULTS = ("instructions", "mean_instructions", "ram", "flash", "false_alarm")


class DecoderRun:
    """A request whose input has been checked. Without `out`, it writes and logs nothing."""

    def __init__(
        self,
        code: Code,
        fer: float | None,
        settings: Mapping[str, Any],
        minutes: float,
        seed: int,
        workers: int | None,
        out: Path | None,
        force: bool,
    ) -> None:
        if unknown := settings.keys() - TuningKeywords.__annotations__.keys():
            raise InputError(unknown_key(min(unknown), list(TuningKeywords.__annotations__)))
        if not code.decoded_on_its_graph:
            raise InputError(f"{code.name} is {code.noun}, and only LDPC decoders are tuned; try compare --list-size")
        if not isinstance(seed, int) or seed < 0:
            raise InputError(f"the seed is {seed!r}; give a whole number from 0")
        check_workers(workers)
        budget, self._minutes = ProcessorBudget.taken_from(settings), Budget(minutes=minutes).minutes or DEFAULT_MINUTES
        receiver = {name: value for name, value in settings.items() if name not in ProcessorBudget.model_fields}
        target = {"fer": parse_targets(None, [code])[0] if fer is None else fer}
        objective = TargetFer.taken_from({**TargetFer.defaults, **target})
        self._tuning = Tuning.of(code, objective.target.value, budget, seed, receiver)
        before, choices = self._tuning.before, self._tuning.choices
        objective.check(before.link)
        warn_of_idle_parameters([choices.cheapest(before.link)], receiver)
        self._workers, self._out = workers, out
        self._parameters = {"code": code.name, **target, "seed": seed, "minutes": minutes, **settings}
        if out:
            _check_outputs(out, force)

    def carry_out(
        self,
        started: float,
        write_page: Callable[[Path, TunedDecoder], None],
        show: Callable[[str], None] = lambda stage: None,
    ) -> TunedDecoder:
        """Tune the decoder and write the results. The run's minutes count from time.monotonic() = `started`."""
        clock = Clock(60 * self._minutes - (time.monotonic() - started) - (_WRITING_SECONDS if self._out else 0))
        if not (out := self._out):
            return self._tuned(clock, show)
        if_down = f"The result is safe in {out}."
        tracker = Tracker(tracking_uri(out), uuid.uuid4().hex, out.stem, self._parameters, if_down=if_down)
        # MLflow's first call takes seconds, so it goes on beside the search.
        (first_call := Thread(target=tracker.sync, args=("running", {"command": "tune-decoder"}))).start()
        try:
            tuned = self._tuned(clock, show)
            write_code(tuned.code, out)
            write_page(page_beside(out), tuned)
        except BaseException as error:
            first_call.join()
            tracker.sync("failed" if isinstance(error, Exception) else "interrupted", {"error": str(error)})
            raise
        first_call.join()
        figures = tuned.as_record()
        results = {name: figures["best"][name] for name in _RESULTS}
        results |= {"required_ebn0_db": figures["best"]["ebn0_db"], "gain_db": figures["gain_db"]}
        tracker.sync("finished", {"convention": figures["best"]["convention"]}, (), results, [out, page_beside(out)])
        return tuned

    def _tuned(self, clock: Clock, show: Callable[[str], None]) -> TunedDecoder:
        with comparison_workers(self._workers) as workers:
            tuned = self._tuning.run(workers, clock, show)
        if tuned.best.required.warning:
            warn(f"the chosen decoder: {tuned.best.required.warning}")
        return tuned


def page_beside(out: Path) -> Path:
    """Return the path of the page that goes with a tuned code file."""
    return out.with_suffix(".html")


def _check_outputs(out: Path, force: bool) -> None:
    if out.suffix.lower() != ".json":
        raise InputError(f"only a .json code file holds a decoder, and {out} is none; end --out in .json")
    for path in (out, page_beside(out)):
        if path.exists() and not force:
            raise InputError(f"{path} exists; choose another --out, or add --force")
        check_writable(path)

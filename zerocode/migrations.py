"""Everything that opens what earlier releases stored.

Each function takes a record as it was read, of any format, and returns it in today's. So the models elsewhere carry
only today's fields and defaults. This module imports none of them, since every layer from `codes` up has stored data.

| Run format | Release | What it lacked |
|---|---|---|
| 1 | 0.1.0 | Warm starts and local search. |
| 2 | 0.2.0 | The planner, target FERs and code files. |
| 3 | 0.3.0 | Stored decoders, tuned scales and offsets, and a structure per library entry. |
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

Record = dict[str, Any]

LAST_FORMAT_WITH_BARE_CODES = 3  # Up to this run format, only library.json says what a code was designed for.
BEST_FILES_WITHOUT_CODE_FILE = ("best.idx", "best.alist")  # Runs before format 3 have one of these, and no best.json.
_BEFORE_WARM_STARTS = {"warm_start": "none", "polish": False}
_FIRST_LLR_LIMIT = 8  # Up to format 3, every word width saturated at this LLR.
_FIRST_ITERATIONS = 5  # Up to format 3, this was the default with a target FER too.


def run(record: Record) -> Record:
    """Return a run.json in today's form."""
    record = record | {"spec": _spec(record["spec"]), "training": _BEFORE_WARM_STARTS | record["training"]}
    if record.pop("auto_lift", False):
        record.setdefault("left_open", ["lift"])
    lifts, punctured, actions = (record.pop(name, []) for name in ("lifts_tried", "punctured_tried", "head_start"))
    if lifts:  # Only the best structure kept its matrix.
        left_open = record.get("left_open", [])
        tried: list[Record] = [{"keywords": {"lift": lift}} for lift in lifts]
        if "punctured" in left_open:
            tried = [
                {"keywords": {"lift": lift, "punctured": count}} for lift, count in zip(lifts, punctured, strict=True)
            ]
        tried[0]["actions"] = actions
        record |= {"is_prepared": True, "structures_tried": tried if left_open else []}
    return record


def policy(record: Record) -> Record:
    """Return the record of a policy.npz in today's form."""
    return record | {"spec": _spec(record["spec"]), "training": _BEFORE_WARM_STARTS | record["training"]}


def library(record: Record) -> Record:
    """Return a library.json in today's form.

    Old figures say which LLR range they were measured with in fixed point, and that they had no acceptance test.
    """
    has_first_range = record["format_version"] <= 3 and record["spec"].get("bits")
    measured_with = {"llr_limit": _FIRST_LLR_LIMIT} if has_first_range else {}
    if (
        "max_false_alarm" not in record["spec"]
        and record["spec"].get("crc")
        and record["spec"].get("family") != "polar"
    ):
        measured_with["max_false_alarm"] = 1
    added: Record = {
        "settings": {},
        "measured_with": measured_with,
        "required_interval": None,
        "transmission_order": (),
    }
    added["without_retries"] = None
    verdict = record.get("verdict")
    if verdict and "rival" in verdict:
        reference = verdict["rival"] and {"tuned": {}} | verdict["rival"]
        if reference and has_first_range:
            with_range = f"-bit messages to LLR ±{_FIRST_LLR_LIMIT}"
            reference["convention"] = reference["convention"].replace("-bit messages", with_range)
        renamed = {"reference": reference, "spectrum": verdict["weights"], "error_events": verdict["culprits"]}
        verdict = renamed | {"floor": verdict["floor"]}
    verdict = verdict and {"by_length": None} | verdict
    if verdict and verdict["reference"]:
        verdict = verdict | {"reference": {"cost": None} | verdict["reference"]}
    entries = [added | entry for entry in record["entries"]]
    return {"stages": {}} | record | {"spec": _spec(record["spec"]), "entries": entries, "verdict": verdict}


def sweep(record: Record) -> Record:
    """Return a sweep.json in today's form. Its trials keep the defaults of the release that started them."""
    earliest: Record = {"defaults": _BEFORE_WARM_STARTS, "prefers_planner": False}
    record = earliest | record
    if record["format_version"] <= 3:
        record["defaults"] = record["defaults"] | {"iterations": _FIRST_ITERATIONS}
    return record


def local_search_checkpoint(record: Record) -> Record:
    """Return the record of a polish.npz in today's form."""
    record = {"open_value": None, "changes_matrix": True} | record
    if "backoff_db" in record:
        return record
    schedule = {name: value for name, value in record["schedule"].items() if name != "tries"}
    return record | {"schedule": schedule, "backoff_db": record["design_db"] - record["ebn0_db"], "seconds_left": None}


def layer_weights(stored: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return a network's weights, or their moments, in today's shape. Newer inputs and features get zeros."""
    return (
        np.pad(stored, [(0, now - then) for now, then in zip(shape, stored.shape, strict=True)])
        if stored.ndim
        else stored
    )


def bare_code(library_record: Mapping[str, Any], keys: tuple[str, ...]) -> tuple[Record, tuple[int, ...]]:
    """Return what a code file would hold today of a run's best code: its "designed_for" and its punctured columns."""
    spec = library_record["spec"]
    return {name: spec[name] for name in keys if spec.get(name) is not None}, tuple(map(int, spec["punctured"]))


def _spec(record: Record) -> Record:
    """A polar decoder has no iterations, but its spec held the default of the time."""
    return {name: value for name, value in record.items() if (name, record.get("family")) != ("iterations", "polar")}

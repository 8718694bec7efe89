"""Reading finished and unfinished runs back, from folders or from MLflow, and tabulating them."""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from zerocode.errors import InputError
from zerocode.problem.spec import Spec
from zerocode.runs.library_files import find_library
from zerocode.runs.record import RunRecord, SweepRecord
from zerocode.runs.tracking import ID_TAG, PARENT_TAG, open_client, without_password
from zerocode.search.library import Library, ReferenceFigures
from zerocode.storage import write_csv

# The paper's masking ablation: BER at 5 dB, flooding sum-product, errors over all n bits.


class Published(NamedTuple):
    """The paper's figures for one problem."""

    edges: int
    max_degree: int
    four_cycles: int
    six_cycles: int
    ber: float


def _spec(n: int, **mask: Any) -> Spec:
    return Spec(n=n, k=n // 2, iterations=8 if n == 32 else 5, **mask)


MASKING_TABLE = {
    _spec(32, girth=6): Published(76, 5, 0, 88, 1.81e-4),
    _spec(32, max_degree=8): Published(76, 5, 3, 99, 2.24e-4),
    _spec(64, girth=6): Published(178, 6, 0, 311, 6.76e-5),
    _spec(64, max_degree=8): Published(176, 7, 5, 296, 7.25e-5),
    _spec(64, lift=8): Published(168, 4, 0, 144, 4.23e-5),
    _spec(128, girth=6): Published(400, 8, 0, 818, 1.15e-5),
    _spec(128, max_degree=8): Published(394, 6, 14, 572, 1.81e-5),
    _spec(128, lift=16): Published(368, 4, 0, 192, 5.44e-6),
    _spec(256, girth=6): Published(864, 7, 0, 870, 2.29e-6),
    _spec(256, max_degree=8): Published(833, 7, 21, 705, 3.14e-6),
    _spec(256, lift=16): Published(848, 5, 0, 720, 6.49e-7),
}


_TABLE_COLUMNS = (
    *("name", "status", "method", "n", "k", "mask", "seed", "edges", "max_column_degree", "four_cycles", "six_cycles"),
    *("ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high", "required_ebn0_db", "ebn0_db"),
    *("paper_edges", "paper_max_degree", "paper_four_cycles", "paper_six_cycles", "paper_ber"),
    *("steps", "seconds", "polish_share", "convention", "warning", "error"),
    *("target_fer", "required_low", "required_high", "lead_db"),
)
_NEEDED_ARTIFACTS = ("run.json", "library.json", "training.csv")


@dataclass(frozen=True)
class Result:
    """A run as it is read back: its record, its library if it has one, and its training history."""

    record: RunRecord
    library: Library | None
    history: list[dict[str, Any]]
    named_by_settings: bool = False  # as the trials of a sweep are, where it has several

    @classmethod
    def load(cls, folder: Path, trials_in_sweep: int = 0) -> "Result":
        """Return the run in a folder."""
        return cls(RunRecord.load(folder), find_library(folder), read_history(folder), trials_in_sweep > 1)


def comparable_libraries(results: Iterable[Result]) -> dict[tuple[int, int, str], list[tuple[Result, Library]]]:
    """Return the libraries with their runs, grouped by n, k and the convention of their error rates."""
    groups: dict[tuple[int, int, str], list[tuple[Result, Library]]] = {}
    for result in results:
        if (library := result.library) is not None:
            spec = result.record.spec  # its scale or offset may be open, where each library has its own
            groups.setdefault((spec.n, spec.k, _title_of(spec)), []).append((result, library))
    return dict(sorted(groups.items()))


def references_of(libraries: Iterable[Library]) -> list[ReferenceFigures]:
    """Return the figures of each distinct reference code that the libraries were measured against."""
    return list({library.reference.name: library.reference for library in libraries if library.reference}.values())


def _title_of(spec: Spec) -> str:
    target = f", for {spec.objective.target.describe()}" if spec.objective.has_target_fer else ""
    return spec.describe_shared() + target


def table_row(record: RunRecord) -> dict[str, Any]:
    """Return the figures of a run's best code, beside the paper's if the paper solved the same problem."""
    spec = record.spec
    without_min_sum = spec.with_parts(decoder=spec.decoder.replace(scale=None, offset=None))
    published = MASKING_TABLE.get(without_min_sum)
    row = dict.fromkeys(_TABLE_COLUMNS) | (record.best or {})
    row |= {name: getattr(record, name) for name in ("name", "status", "method", "seed", "steps", "seconds", "error")}
    row |= {
        "target_fer": spec.objective.fer,
        "n": spec.n,
        "k": spec.k,
        "mask": spec.family.describe() or "none",
        "convention": row["convention"] or spec.describe(),  # That of a finished run names the scale that it found.
    }
    return row | {f"paper_{name}": value for name, value in (published._asdict() if published else {}).items()}


def write_table(path: Path, records: Sequence[RunRecord]) -> None:
    """Write a row for each run to a CSV file."""
    rows = list(map(table_row, records))
    on_own_axes = [
        name for record, row in zip(records, rows, strict=True) for name in row if record.spec.axis.field in name
    ]
    write_csv(path, rows, dict.fromkeys([*_TABLE_COLUMNS, *on_own_axes]))


def read_history(folder: Path) -> list[dict[str, Any]]:
    """Return the rows of a run's training.csv."""
    if not (folder / "training.csv").exists():
        return []
    try:
        with (folder / "training.csv").open(newline="", encoding="utf-8-sig") as file:
            rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
        return [row | {"steps": int(row["steps"])} for row in rows]
    except (ValueError, TypeError, KeyError, OverflowError, csv.Error):
        raise InputError(f"{folder / 'training.csv'} was changed and cannot be read; restore or delete it") from None


def from_folders(folders: Iterable[Path]) -> list[Result]:
    """Return the runs in some folders, each of which is a run, a sweep, or a folder of those."""
    found: dict[Path, None] = {}
    for folder in folders:
        records = [path for depth in range(3) for path in sorted(folder.glob("*/" * depth + "run.json"))]
        if not records:
            raise InputError(f"{folder} holds no run; give a folder that `zerocode design` or a sweep wrote")
        found |= dict.fromkeys(path.parent.resolve() for path in records)
    sweeps = {parent: SweepRecord.find(parent) for parent in {folder.parent for folder in found}}
    trials = {
        parent / name: len(sweep.trials) for parent, sweep in sweeps.items() if sweep for name in sweep.trials.values()
    }
    return [Result.load(folder, trials.get(folder, 0)) for folder in found]


def from_mlflow(uri: str, experiment: str, scratch: Path) -> list[Result]:
    """Return the ended runs of an MLflow experiment, which are downloaded into `scratch`."""
    if uri.startswith("sqlite:///") and not Path(uri.removeprefix("sqlite:///")).is_file():
        raise InputError(f"there is no MLflow store at {uri}; give --tracking-uri or set MLFLOW_TRACKING_URI")
    parents: dict[Path, str | None] = {}  # of each downloaded run
    try:
        client = open_client(uri)
        found = client.get_experiment_by_name(experiment)
        runs = _all_runs(client, found.experiment_id) if found else []
        for run in runs:
            names = {each.path for each in client.list_artifacts(run.info.run_id)} if ID_TAG in run.data.tags else set()
            if "run.json" in names:
                folder = scratch / run.info.run_id
                folder.mkdir()
                parents[folder] = run.data.tags.get(PARENT_TAG)
                for name in names.intersection(_NEEDED_ARTIFACTS):
                    client.download_artifacts(run.info.run_id, name, str(folder))
    except Exception as error:  # MLflow passes on the errors of each of its back ends
        cause = without_password(f"MLflow at {uri} failed ({str(error).splitlines()[0][:120]})")
        raise InputError(f"{cause}; check the address, or give run folders") from None
    if not parents:
        raise InputError(f"the MLflow experiment {experiment!r} has no ended ZeroCode run; check its name")
    trials = Counter(filter(None, (run.data.tags.get(PARENT_TAG) for run in runs)))
    return [Result.load(folder, trials[parent]) for folder, parent in parents.items()]


def _all_runs(client: Any, experiment_id: str) -> list[Any]:
    """Return the runs of an MLflow experiment in the order of their starts. MLflow gives them in pages."""
    runs, token = [], None
    while True:
        page = client.search_runs([experiment_id], order_by=["start_time"], page_token=token)
        runs += page
        if not (token := page.token):
            return runs

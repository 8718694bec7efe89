"""The `report` command, which the scripts in dashboards/ also run."""

import os
import tempfile
from pathlib import Path
from typing import Annotated, NoReturn

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.flags import command_with
from zerocode.cli.terminal import main_of, new_app
from zerocode.errors import InputError, warn


def report(
    context: Context,
    folders: Annotated[list[Path] | None, Argument(help="Runs, sweeps, or folders of them.")] = None,
    out: Annotated[Path, Option(help="The page to write.")] = Path("dashboard.html"),
    view: Annotated[
        list[str] | None,
        Option(help="table, tradeoff, waterfall, training or growth (default all). Repeatable."),
    ] = None,
    reference: Annotated[
        list[str] | None, Option(help="A file or standard code for the waterfalls. Repeatable.")
    ] = None,
    experiment: Annotated[str | None, Option(help="Read this MLflow experiment; runs log to 'zerocode'.")] = None,
    tracking_uri: Annotated[
        str | None, Option(envvar="MLFLOW_TRACKING_URI", help="Its store (default sqlite:///runs/mlflow.db).")
    ] = None,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    sent: shared.Sent = None,
    shorten: shared.Shorten = None,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
) -> None:
    """Write one self-contained HTML dashboard for any number of runs."""
    from zerocode.report.dashboards import VIEWS, write_dashboard
    from zerocode.runs import results

    if bool(folders) == bool(experiment):
        raise InputError("the runs come from folders or from --experiment; give exactly one of them")
    shared.check_page_name(out)
    with shared.codes_read(context, reference or []) as references:
        if experiment:
            with tempfile.TemporaryDirectory() as scratch:
                found = results.from_mlflow(tracking_uri or "sqlite:///runs/mlflow.db", experiment, Path(scratch))
        else:
            found = results.from_folders(folders or [])
        write_dashboard(out, found, view or VIEWS, references)
        if references and "waterfall" not in (view or VIEWS):
            warn("--reference has no effect on these views; add --view waterfall")
        if folders and tracking_uri not in (None, os.environ.get("MLFLOW_TRACKING_URI")):
            warn("--tracking-uri has no effect on runs from folders; use it with --experiment")
    print(out)


def run_dashboard(*views: str, out: str) -> NoReturn:
    """Run `zerocode report` with other default views and another default page."""
    app = new_app("")
    app.command(cls=command_with(), context_settings={"default_map": {"view": list(views), "out": out}})(report)
    main_of(app)

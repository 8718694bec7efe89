"""zerocode report, and the same command for the scripts in dashboards/."""

import tempfile
from pathlib import Path
from typing import Annotated, NoReturn

from typer import Argument, Option

from zerocode.cli.options import check_page_name
from zerocode.cli.terminal import new_app, run_app
from zerocode.errors import InputError


def report(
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
) -> None:
    """Write one self-contained HTML dashboard for any number of runs."""
    from zerocode.codes.files import load_code
    from zerocode.experiments import results
    from zerocode.report.dashboards import VIEWS, write_dashboard

    if bool(folders) == bool(experiment):
        raise InputError("the runs come from folders or from --experiment; give exactly one of them")
    check_page_name(out)
    references = [load_code(name) for name in reference or []]
    if experiment:
        with tempfile.TemporaryDirectory() as scratch:
            found = results.from_mlflow(tracking_uri or "sqlite:///runs/mlflow.db", experiment, Path(scratch))
    else:
        found = results.from_folders(folders or [])
    write_dashboard(out, found, view or VIEWS, references)
    print(out)


def run_dashboard(*views: str, out: str) -> NoReturn:
    """Be `zerocode report` with other defaults."""
    app = new_app("")
    app.command(context_settings={"default_map": {"view": list(views), "out": out}})(report)
    run_app(app)

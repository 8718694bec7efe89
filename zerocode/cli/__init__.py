"""The `zerocode` command. Each subcommand imports what it needs when it is run, which keeps --help instant."""

from importlib.metadata import version

import typer

from zerocode.cli import catalogue, codes, compare, design, report, simulate, tune_decoder
from zerocode.cli.flags import (
    BUDGET,
    LDPC_RECEIVER,
    LINK,
    OBJECTIVE,
    RECEIVER,
    SEARCH,
    STRUCTURE,
    TRAINING,
    command_with,
)
from zerocode.cli.terminal import main_of, new_app

app = new_app("Design short error-correcting codes, and measure them.")
app.command(cls=command_with(STRUCTURE, OBJECTIVE, RECEIVER, BUDGET, SEARCH, TRAINING))(design.design)
app.command(cls=command_with(STRUCTURE._replace(without=("family",))))(design.rollout)
app.command(cls=command_with(RECEIVER, takes_many_levels=True))(compare.compare)
app.command(cls=command_with(LINK, takes_many_levels=True))(simulate.simulate)
app.command(cls=command_with(BUDGET, LDPC_RECEIVER))(tune_decoder.tune_decoder)
app.command(cls=command_with(LDPC_RECEIVER))(codes.export)
for reader in (codes.inspect, codes.convert, report.report):
    app.command(cls=command_with())(reader)
for other in (catalogue.catalogue, design.pretrain):
    app.command()(other)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"zerocode {version('zerocode')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    _: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Print the version."),
) -> None:
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main() -> None:
    """Run the command line."""
    main_of(app)

"""The `zerocode` command. Subcommands import their machinery when run, which keeps --help instant."""

import typer

from zerocode.cli import catalogue, compare, convert, design, export, inspect, pretrain, report, rollout, simulate
from zerocode.cli.many_values import ManyValuesCommand
from zerocode.cli.registries import ConstrainedCommand, RegistryCommand
from zerocode.cli.terminal import new_app, run_app

app = new_app("Design short error-correcting codes, and measure them.")
for command in (design.design, rollout.rollout):
    app.command(cls=ConstrainedCommand)(command)
for measurer in (compare.compare, simulate.simulate):
    app.command(cls=ManyValuesCommand)(measurer)
for reader in (export.export, inspect.inspect, convert.convert, report.report):
    app.command(cls=RegistryCommand)(reader)
for other in (catalogue.catalogue, pretrain.pretrain):
    app.command()(other)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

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
    run_app(app)

"""Flags that come from the settings models: each field with a description is one.

Loading the models takes a second, so it waits until a command is run or explained. So `zerocode --help` is instant.
"""

import inspect
from collections.abc import Collection
from pkgutil import resolve_name
from typing import Annotated, Any, ClassVar, NamedTuple, get_args

import typer
from typer.core import TyperCommand

_GIVEN = "zerocode.flags"  # the key in a context's `meta`
_TAKE_MANY_LEVELS = ("--ebn0", "--esn0", "--crossover", "--erasure", "--fer")
_TAKE_ONE_PER_LENGTH = ("--n", "--max-edges")


class Flags(NamedTuple):
    """The flags of one model, which is named as "module:class". They stand under one heading of the help."""

    model: str
    heading: str
    without: Collection[str] = ()


STRUCTURE = Flags("zerocode.problem.spec:FullStructure", "Code and constraints")
OBJECTIVE = Flags("zerocode.problem.objective:Objective", "Objective")
SEARCH = Flags("zerocode.search.config:SearchConfig", "Search")
TRAINING = Flags("zerocode.search.config:Training", "Search")
LINK = Flags("zerocode.simulation.link:LinkSettings", "Decoder and channel")
RECEIVER = LINK._replace(without=("count",))
LDPC_RECEIVER = LINK._replace(without=("count", "list_size"))
BUDGET = Flags("zerocode.receivers.budget:ProcessorBudget", "Processor")


def flags_given(context: typer.Context) -> dict[str, Any]:
    """Return the values of the models' flags that are on the command line, under the names of their keywords."""
    return dict(context.meta.get(_GIVEN, {}))


def command_with(*flags: Flags, takes_many_levels: bool = False) -> type[TyperCommand]:
    """Return a class of command that has these flags beside the options of its function."""
    return type("Command", (_Command,), {"flags": flags, "takes_many_levels": takes_many_levels})


class _Command(TyperCommand):
    flags: ClassVar[tuple[Flags, ...]]
    takes_many_levels: ClassVar[bool]
    _has_its_flags = False

    @property
    def params(self) -> list[Any]:
        if not self._has_its_flags:
            self._declared += _options(self.flags)
            self._has_its_flags = True
        return self._declared

    @params.setter
    def params(self, declared: list[Any]) -> None:
        self._declared = declared

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = _with_one_level_per_flag(args) if self.takes_many_levels else _with_lists_joined(args)
        return super().parse_args(ctx, words)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:
            if choices := _registered_choices(parameter.name):
                parameter.help = choices  # type: ignore[attr-defined]
        super().format_help(ctx, formatter)


def _options(all_flags: Collection[Flags]) -> list[Any]:
    """Return the options. Typer makes those only from a signature, so they come from a command that is never run."""
    parameters = [
        _parameter(name, field, flags.heading)
        for flags in all_flags
        for name, field in resolve_name(flags.model).model_fields.items()
        if field.description and name not in flags.without
    ]

    def command() -> None: ...

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    app = typer.Typer(add_completion=False)
    app.command()(command)
    return list(typer.main.get_command(app).params)


def _parameter(name: str, field: Any, heading: str) -> inspect.Parameter:
    def keep(context: typer.Context, value: Any) -> None:
        if value is not None:
            context.meta.setdefault(_GIVEN, {})[name] = value

    types = [each for each in get_args(field.annotation) or [field.annotation] if each is not type(None)]
    is_plain = len(types) == 1 and types[0] in (bool, int, float) and not field.json_schema_extra
    option = typer.Option(help=field.description, rich_help_panel=heading, expose_value=False, callback=keep)
    annotation = Annotated[(types[0] if is_plain else str) | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _registered_choices(name: str) -> str | None:
    """Return the help of an option whose choices come from a registry that its model cannot import."""
    from zerocode.settings import either

    if name == "format":
        from zerocode.codes.formats.recognition import format_names

        return f"Where the content leaves it open: {either(format_names())}."
    if name in ("family", "method"):
        from zerocode.methods.registry import methods_for
        from zerocode.problem.families.registry import FAMILIES

        methods = " ".join(f"For {each} codes {either(methods_for(family))}." for each, family in FAMILIES.items())
        return (
            f"{either(FAMILIES)}. The first is the default."
            if name == "family"
            else f"{methods} The first is the default."
        )
    return None


def _with_one_level_per_flag(words: list[str]) -> list[str]:
    """Return a command line in which `--ebn0 -1 0 1` has become that option given three times."""
    from zerocode.simulation.levels import is_level

    spread: list[str] = []
    flag = None
    for word in words:
        if flag and is_level(word):
            if spread[-1] == flag:
                spread.pop()
            spread.append(f"{flag}={word}")
        else:
            name = word.partition("=")[0]
            flag = name if name in _TAKE_MANY_LEVELS else None
            spread.append(word)
    return spread


def _with_lists_joined(words: list[str]) -> list[str]:
    """Return a command line in which `--n 96 128` has become `--n 96,128`."""
    joined: list[str] = []
    for word in words:
        last_flag = joined[-1].partition("=")[0] if joined and "=" in joined[-1] else "".join(joined[-2:-1])
        if last_flag in _TAKE_ONE_PER_LENGTH and word.rstrip(",").isdecimal():
            joined[-1] += f",{word}"
        else:
            joined.append(word)
    return joined

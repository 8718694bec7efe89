"""Flags and help that come from the registries. Loading those takes a second, so it waits until a command runs."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

_GIVEN = "zerocode.constraints"


def _methods() -> str:
    from zerocode.experiments.methods import methods_for
    from zerocode.problem.families.registry import FAMILIES
    from zerocode.settings import either

    lists = [f"For {name} codes {either(methods_for(family))}." for name, family in FAMILIES.items()]
    return f"{' '.join(lists)} The first is the default."


def _families() -> str:
    from zerocode.problem.families.registry import FAMILIES
    from zerocode.settings import either

    return f"{either(FAMILIES)}. The first is the default."


def _decoders() -> str:
    from zerocode.decoding.registry import DECODERS
    from zerocode.settings import either

    by_class: dict[str, list[str]] = {}
    for name, kind in DECODERS.items():
        label = f"{name} (default)" if name == kind.code_class.default_decoder else name
        by_class.setdefault(kind.code_class.noun, []).append(label)
    return " ".join(f"For {noun} {either(names)}." for noun, names in by_class.items())


def _formats() -> str:
    from zerocode.codes.formats.recognition import format_names
    from zerocode.settings import either

    return f"Where the content leaves it open: {either(format_names())}."


_HELP: dict[str, Callable[[], str]] = {
    "method": _methods,
    "family": _families,
    "decoder": _decoders,
    "format": _formats,
}


class RegistryCommand(TyperCommand):
    """Its help lists the methods, families, decoders and formats that there are."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:
            if parameter.name in _HELP:
                parameter.help = _HELP[parameter.name]()  # type: ignore[attr-defined]
        super().format_help(ctx, formatter)


class ConstrainedCommand(RegistryCommand):
    """It also has a flag for each field of Spec with a description. `constraints_given` returns their values."""

    _has_constraints = False

    @property
    def params(self) -> list[Any]:
        if not self._has_constraints:
            self._declared += _constraint_options()
            self._has_constraints = True
        return self._declared

    @params.setter
    def params(self, declared: list[Any]) -> None:
        self._declared = declared


def constraints_given(context: typer.Context) -> dict[str, Any]:
    return context.meta.get(_GIVEN, {})


def _constraint_options() -> list[Any]:
    """Typer makes options only from a signature, so they are borrowed from a command that is never run."""
    from zerocode.problem.spec import Spec

    def command() -> None: ...

    described = {name: field for name, field in Spec.model_fields.items() if field.description}
    command.__signature__ = inspect.Signature([_parameter(*each) for each in described.items()])  # type: ignore[attr-defined]
    app = typer.Typer(add_completion=False)
    app.command()(command)
    return list(typer.main.get_command(app).params)


def _parameter(name: str, field: Any) -> inspect.Parameter:
    def keep(context: typer.Context, value: Any) -> None:
        if value is not None:
            context.meta.setdefault(_GIVEN, {})[name] = value

    kinds = get_args(field.annotation) or (field.annotation,)
    kind = next((each for each in (bool, int, float) if each in kinds), str)
    option = typer.Option(help=field.description, rich_help_panel="Constraints", expose_value=False, callback=keep)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

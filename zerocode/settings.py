"""The base of every validated record."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, Self

import pydantic

from zerocode.errors import InputError

# A field with this marker takes a word, such as "none" or "auto", beside its numbers. So its flag takes any text.
ALSO_A_WORD: dict[str, Any] = {"also_a_word": True}


def flag_of(name: str) -> str:
    """Return the flag for a keyword, such as --max-edges for max_edges."""
    return f"--{name.replace('_', '-')}"


def unknown_key(name: str, known: list[str]) -> str:
    """Return the complaint about a key that is not among the known ones."""
    name = name[:60]
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return f"unknown key {name!r}; " + (f"did you mean {close[0]!r}?" if close else f"use {', '.join(known)}")


def check_one_of(name: str, value: Any, allowed: Iterable[str]) -> None:
    """Refuse a value that is not in a registry, in the words that pydantic uses for a fixed list."""
    names = list(allowed)
    if value not in names:
        raise InputError(f"{name} = {reprlib.repr(value)} is not allowed; it should be {either(map(repr, names))}")


def either(words: Iterable[str]) -> str:
    """Return text such as "a, b or c"."""
    return joined(words, "or")


def joined(words: Iterable[str], conjunction: str = "and") -> str:
    """Return text such as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


class Settings(pydantic.BaseModel):
    """A frozen, validated record whose complaints are one-line InputErrors. A field with a description is a flag."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except pydantic.ValidationError as error:
            raise InputError(self._explain(error)) from None

    @classmethod
    def taken_from(cls, values: Mapping[str, Any]) -> Self:
        """Return the record for those of the values that are its fields."""
        return cls(**{name: values[name] for name in cls.model_fields if name in values})

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed."""
        return type(self)(**dict(self) | changes)

    def sets(self, name: str) -> bool:
        """Return whether a field differs from its default."""
        return getattr(self, name) != type(self).model_fields[name].default

    @classmethod
    def _explain(cls, error: pydantic.ValidationError) -> str:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
        name = str(first["loc"][0]) if first["loc"] else ""
        if first["type"] == "extra_forbidden":
            return unknown_key(name, list(cls.model_fields))
        if first["type"] == "missing":
            return f"{name} is missing; give it a value"
        if first["type"] == "value_error":
            return str(first["ctx"]["error"])
        return f"{name} = {reprlib.repr(first['input'])} is not allowed; {first['msg'].replace('Input', 'it', 1)}"

"""The reference code, over which a design for a target FER reports its gain."""

from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.record import code_from, record_of
from zerocode.errors import InputError
from zerocode.problem.spec import Spec
from zerocode.settings import Settings
from zerocode.simulation.link import LinkSettings


class StoredCode(Settings):
    """A code as a run stores it, so that the run can go on without the code's file."""

    name: str
    record: dict[str, Any]

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        """Two records can hold one code, so the codes are compared."""
        return isinstance(other, StoredCode) and (self.name, self.code()) == (other.name, other.code())

    @classmethod
    def of(cls, code: Code) -> "StoredCode":
        """Return the stored form of a code."""
        return cls(name=code.name, record=record_of(code))

    def code(self) -> Code:
        """Return the code."""
        code = code_from(self.record)
        code.name = self.name
        return code


def standard_reference(spec: Spec) -> Code | None:
    """Return the code that 5G would transmit, if it has one of that size and family."""
    try:
        return spec.family.new_radio_code()
    except InputError:
        return None


def reference_link(spec: Spec, code: Code) -> LinkSettings:
    """Return the spec's settings for a reference code. A code of another family gets its own usual decoder."""
    if type(code) is spec.decoder.decoder_type.code_class:
        return spec.link
    shared = {"list_size": spec.decoder.list_size} if spec.decoder.sets("list_size") else {}
    return LinkSettings.for_code(code, **dict(spec.channel), count=spec.objective.count, **shared)

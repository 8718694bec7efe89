"""The code that a link design is held against."""

from typing import Any

from zerocode.codes.code import Code, with_crc
from zerocode.codes.crc import parse_crc
from zerocode.codes.named import new_radio, reliability
from zerocode.codes.polar import PolarCode
from zerocode.codes.record import code_from, record_of
from zerocode.errors import InputError
from zerocode.problem.spec import Spec
from zerocode.settings import Settings


class StoredCode(Settings):
    """A plan holds the code itself, so that a run goes on without the file."""

    name: str
    record: dict[str, Any]

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        """A run from an earlier release holds the same code in an older format."""
        return isinstance(other, StoredCode) and (self.name, self.code()) == (other.name, other.code())

    @classmethod
    def of(cls, code: Code) -> "StoredCode":
        return cls(name=code.name, record=record_of(code))

    def code(self) -> Code:
        code = code_from(self.record)
        code.name = self.name
        return code


def standard_rival(spec: Spec) -> Code | None:
    """What 5G would send, if it has a code of that size and family."""
    code: Code
    try:
        if spec.is_polar:
            code = PolarCode(spec.n, sorted(reliability.new_radio(spec.n)[: spec.dimension].tolist()), spec.crc)
        else:
            code = with_crc(new_radio.as_sent(spec.sent, spec.dimension), parse_crc(spec.crc))
    except InputError:
        return None
    code.name = f"5g-{'polar-' * spec.is_polar}{spec.sent}-{spec.k if spec.is_polar else spec.dimension}"
    return code

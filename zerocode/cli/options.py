"""Options that several commands take. None means "not given", so a YAML file or a saved run can fill it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from zerocode.errors import InputError


def _link(text: str) -> Any:
    return Option(help=text, rich_help_panel="Decoder and channel")


Iterations = Annotated[int | None, _link("Most decoder iterations (default 5).")]
# RegistryCommand fills in the help of decoders, families and methods.
DecoderName = Annotated[str | None, _link("")]
ListSize = Annotated[int | None, _link("Paths of scl: a power of two up to 32 (default 8).")]
Schedule = Annotated[str | None, _link("flooding (default) or layered.")]
Scale = Annotated[float | None, _link("The factor of nms (default 0.75).")]
Offset = Annotated[float | None, _link("The offset of oms, as an LLR (default 0.5).")]
Bits = Annotated[int | None, _link("Quantise min-sum messages to this many bits.")]
ChannelName = Annotated[str | None, _link("awgn (default), rayleigh or bsc.")]
Modulation = Annotated[str | None, _link("bpsk (default) or qpsk.")]
Punctured = Annotated[str | None, _link("Bits not sent: a count of leading columns, or 0-based columns like 0-3,9.")]
Count = Annotated[str | None, _link("Count errors over all bits (default) or the info bits.")]

PolarLength = Annotated[int | None, Option("--n", help="A polar code's length, if its file does not say.")]
PolarDimension = Annotated[int | None, Option("--k", help="How many positions to take from a reliability file.")]
Crc = Annotated[int | None, Option(help="A polar code's CRC bits: 4, 6, 8, 11, 16 or 24.")]

Cores = Annotated[int | None, Option(help="Cores to simulate on (default all).")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def given(context: Context, names: Iterable[str]) -> dict[str, Any]:
    return {name: context.params[name] for name in names if context.params.get(name) is not None}


def check_page_name(path: Path) -> None:
    if path.suffix.lower() != ".html":
        raise InputError(f"{path} would hold a web page; end its name in .html")

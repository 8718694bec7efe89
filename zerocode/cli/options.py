"""Options that several commands take. None means "not given", so a YAML file or a saved run can fill it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from zerocode.errors import InputError


def _link(text: str) -> Any:
    return Option(help=text, rich_help_panel="Decoder and channel")


Iterations = Annotated[int | None, _link("Most decoder iterations (default: the code's own, or 50).")]
# RegistryCommand fills in the help of decoders, formats, families and methods.
DecoderName = Annotated[str | None, _link("")]
ListSize = Annotated[int | None, _link("Paths of scl: a power of two up to 32 (default 8).")]
Schedule = Annotated[str | None, _link("flooding (default) or layered.")]
Scale = Annotated[float | None, _link("The factor of nms (default 0.75; design and compare find the best).")]
Offset = Annotated[float | None, _link("The offset of oms, as an LLR (default 0.5; design and compare find the best).")]
Bits = Annotated[str | None, _link("Quantise min-sum messages to this many bits, 2 to 10; or none.")]
LlrLimit = Annotated[float | None, _link("The LLR at which --bits saturates (default by width: 16 for 6 bits).")]
Osd = Annotated[str | None, _link("If belief propagation fails, ordered-statistics decoding of order 0 to 4; or none.")]
ChannelName = Annotated[str | None, _link("awgn (default), rayleigh or bsc.")]
Modulation = Annotated[str | None, _link("bpsk (default) or qpsk.")]
Punctured = Annotated[
    str | None, _link("Bits not sent: a count of leading columns, columns from 0 like 0-3,9, or blocks like 1,1,1,0.")
]
Count = Annotated[
    str | None, _link("Count errors over all bits (default) or the info bits (default for a link's code).")
]


def _reading(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="Reading a code")


Source = Annotated[str, Argument(help="A code file, a run folder, or a name like ccsds-128 or 5g-128-64.")]
Sources = Annotated[list[str], Argument(help="Code files, run folders, or names like ccsds-128 or 5g-128-64.")]
FormatName = Annotated[str | None, _reading("", "--format")]
Lift = Annotated[int | None, _reading("The block size of a shift table that does not state it.")]
Transpose = Annotated[bool, _reading("The file holds the transpose of the matrix.", "--transpose")]
Frozen = Annotated[bool, _reading("The file lists or marks a polar code's frozen positions.", "--frozen")]
PolarLength = Annotated[int | None, _reading("A polar code's length, if its file does not say.", "--n")]
PolarDimension = Annotated[int | None, _reading("How many positions to take from a reliability sequence.", "--k")]
Crc = Annotated[
    str | None,
    Option(help="A CRC after the message: a name like CRC-32, 24a or ft8; 4, 6, 8, 11, 16 or 24; or like 16:0x8005."),
]

Cores = Annotated[int | None, Option(help="Cores to simulate on (default all).")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def given(context: Context, names: Iterable[str]) -> dict[str, Any]:
    return {name: context.params[name] for name in names if context.params.get(name) is not None}


def link_given(context: Context) -> dict[str, Any]:
    """Return the flags of the decoder and the channel. Puncturing is applied as the code is read."""
    from zerocode.simulation.link import LinkSettings

    return given(context, [name for name in LinkSettings.model_fields if name != "punctured"])


def check_page_name(path: Path) -> None:
    if path.suffix.lower() != ".html":
        raise InputError(f"{path} would hold a web page; end its name in .html")

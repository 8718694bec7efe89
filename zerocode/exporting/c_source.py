"""A link as C99: a header, a source file, a self-test and a README."""

from pathlib import Path
from typing import Any, Unpack

import jinja2
import numpy as np

from zerocode.channels.layout import Size
from zerocode.codes.code import Code, with_order
from zerocode.codes.files import CodeLike, load_code
from zerocode.decoding.belief_propagation import KINDS, min_sum_rule
from zerocode.decoding.fallback.osd import SUMMED_ITERATIONS
from zerocode.decoding.fixed_point import HASH_MULTIPLIER, Arithmetic
from zerocode.decoding.settings import warn_of_idle_parameters
from zerocode.errors import InputError
from zerocode.exporting import evidence
from zerocode.exporting.names import check_name, inert
from zerocode.firmware.encoding import plan_encoding
from zerocode.firmware.tables import (
    Array,
    Structure,
    osd_words,
    size_of_struct,
    tables_of,
    unsigned_type,
    workspace_of,
)
from zerocode.keywords import Columns, ReceiverKeywords
from zerocode.simulation.link import LinkSettings, checked_size
from zerocode.simulation.required_snr import describe_power
from zerocode.storage import write_atomically

MAX_OSD = 2  # A higher order tries too many candidates for a microcontroller.
_LEAST_LLR_OF_A_BYTE = 15  # Clipping the channel values below this LLR costs frames.
MARK = "Written by zerocode export"  # It stands near the top of each file, and only such a file is ever replaced.
_EXPORTED = [kind.name for kind in KINDS]
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("zerocode.exporting"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def export(
    code: CodeLike,
    c: str | Path,
    name: str = "link",
    *,
    crc: int | str | None = None,
    punctured: Columns | None = None,
    **settings: Unpack[ReceiverKeywords],
) -> list[Path]:
    """Write an encoder and a decoder in C into the folder `c`, and return the files.

    The decoder is the one that the code was designed for, or else 50 iterations of sum-product. The `settings`
    override it. Their channel is that of the error rates in the README, and any `interleaver` becomes part of the C.

    >>> [path.name for path in export("zerocode-32", "firmware", decoder="nms", bits=6)]
    ['link.h', 'link.c', 'link_selftest.c', 'README.md']
    """
    loaded = load_code(code, crc=crc, punctured=punctured)
    return write_export(loaded, export_settings(loaded, name, **settings), Path(c), name)


def export_settings(code: Code, name: str, **settings: Any) -> LinkSettings:
    """Return the decoder and the channel, and refuse what cannot be exported."""
    check_name(name)
    if unknown := settings.keys() - ReceiverKeywords.__annotations__.keys():
        raise InputError(
            f"export takes no {min(unknown)}; give the settings of the decoder and the channel, crc and punctured"
        )
    if not code.decoded_on_its_graph:
        raise InputError(f"{code.name} is {code.noun}, and only belief propagation is exported; give an LDPC code")
    link = LinkSettings.for_code(code, count="info", **settings)
    checked_size(code, link)
    link.check_fits(code)
    if link.decoder not in _EXPORTED:
        raise InputError(f"decoder {link.decoder} has no C form; use {', '.join(_EXPORTED)}")
    if (link.osd or 0) > MAX_OSD:
        raise InputError(f"OSD of order {link.osd} is too slow for firmware; export order {MAX_OSD} or less")
    if not code.edges:
        raise InputError(f"{code.name} has no ones, so there is nothing to decode; give a parity-check matrix")
    warn_of_idle_parameters([link], settings)
    return link


def write_export(code: Code, link: LinkSettings, folder: Path, name: str) -> list[Path]:
    """Write the files, and return them. Nothing is written if one of them would replace a file of the user's."""
    paths = [folder / f"{name}{ending}" for ending in (".h", ".c", "_selftest.c")]
    # A folder may hold another link's README, or the user's own.
    is_free = _may_replace(folder / "README.md", f"{MARK} for `{name}`")
    paths.append(folder / ("README.md" if is_free else f"README_{name}.md"))
    for path in paths:
        if not _may_replace(path, MARK):
            raise InputError(f"{path} exists and was not written by an export; move it, or choose another --name")
    facts = _facts(with_order(code, link.order_for(code)), link, name)
    templates = "link.h", "link.c", "selftest.c", "README.md"
    texts = [_TEMPLATES.get_template(f"{template}.jinja").render(facts) for template in templates]
    for path, text in zip(paths, texts, strict=True):
        write_atomically(path, text)
    return paths


def _may_replace(path: Path, mark: str) -> bool:
    try:
        with path.open("rb") as file:
            return mark.encode() in file.read(1000)
    except (FileNotFoundError, NotADirectoryError):
        return True
    except (OSError, ValueError):
        return False


def _facts(code: Code, link: LinkSettings, name: str) -> dict[str, Any]:
    """Return all that the templates read."""
    structure, size = Structure.of(code), Size(code.transmitted_length, code.k)
    encoding = plan_encoding(code, 1 if structure.shortened else structure.lift)
    tables, workspace, rule = (
        tables_of(code, structure, encoding),
        workspace_of(code, link),
        min_sum_rule(link.decoder, link),
    )
    fixed = Arithmetic.of(rule, link) if rule and link.bits else None
    levels_per_llr = fixed.levels_per_llr if fixed else evidence.FLOAT_LEVELS_PER_LLR
    sent, level_types = code.sent_columns, _level_types(fixed)
    return {
        "name": name,
        "NAME": name.upper(),
        "mark": MARK,
        "title": inert(code.name),
        "code": code,
        "link": link,
        "decoder": link.describe_decoder().replace("±", "+-"),  # C source stays ASCII
        "convention": link.describe(len(code.punctured)),
        "sent": sent,
        "structure": structure,
        "encoding": encoding,
        "tables": tables,
        "workspace": workspace,
        "rule": rule,
        "fixed": fixed,
        "has_osd": link.osd is not None,
        "osd_words": osd_words(code),
        "summed_iterations": min(SUMMED_ITERATIONS, link.iterations),
        "hash_multiplier": HASH_MULTIPLIER,
        "column_type": unsigned_type(code.n),
        "levels_per_llr": levels_per_llr,
        "level_types": level_types,
        "target": _target_of(code, link),
        "vectors": _vector_tables(evidence.vectors_for(code, link, levels_per_llr, level_types[-1]), level_types[-1]),
        "points": evidence.error_rates(code, link),
        "axis": link.model.axis(size),
        "bound": lambda ebn0_db: link.model.bound_fer(size, ebn0_db),
        "table_bytes": sum(table.size for table in tables.values()),
        "row_bytes": Array(unsigned_type(code.n), "columns", (code.row_degrees.max(),)).size,
        "workspace_bytes": size_of_struct(workspace),
    }


def _level_types(fixed: Arithmetic | None) -> list[str]:
    """Return the integer types of which there is a decode function. The last one holds every level."""
    if not fixed or fixed.largest <= np.iinfo(np.int8).max:
        return ["int8"]
    return ["int8", "int16"] if np.iinfo(np.int8).max / fixed.levels_per_llr >= _LEAST_LLR_OF_A_BYTE else ["int16"]


def _target_of(code: Code, link: LinkSettings) -> str:
    """Return a sentence on what the code was designed for, if it stores that."""
    if not code.designed_for:
        return ""
    own = LinkSettings.for_code(code, count="info")
    fer = f"FER {describe_power(code.designed_for['fer'])} and " if "fer" in code.designed_for else ""
    if own.decoder_keywords() == link.decoder_keywords() and own.stored_channel() == link.stored_channel():
        return f"The code was designed for {fer}this decoder and channel."
    return f"The code was designed for {fer}other settings: {own.describe()}."


def _vector_tables(vectors: list[evidence.Vector], level_type: str) -> dict[str, Array]:
    messages, sent, levels, decoded, is_accepted = zip(*vectors, strict=True)
    tables = {"MESSAGES": Array.table("MESSAGES", messages), "SENT": Array.table("SENT", sent)}
    if decoded[0] is not None:
        tables["RECEIVED"] = Array.table("RECEIVED", levels)._replace(type=f"{level_type}_t")
        tables["DECODED"] = Array.table("DECODED", decoded)
        tables["ACCEPTED"] = Array.table("ACCEPTED", map(int, is_accepted))
    return tables

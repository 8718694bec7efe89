"""A link as C99: a header, a source file, a self-test and a README."""

from pathlib import Path
from typing import Any, Unpack

import jinja2
import numpy as np

from zerocode.channels.layout import Size
from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import Code, with_order
from zerocode.codes.files import CodeLike, load_code
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.decoding.belief_propagation import KINDS, min_sum_rule
from zerocode.decoding.fallback import osd, retries
from zerocode.decoding.fallback.acceptance import UNITS_PER_BIT
from zerocode.decoding.fallback.false_alarms import proven_limit
from zerocode.decoding.fallback.stages import summed_iterations
from zerocode.decoding.fixed_point import HASH_MULTIPLIER, Arithmetic
from zerocode.decoding.settings import warn_of_idle_parameters
from zerocode.errors import InputError
from zerocode.exporting.evidence import Evidence
from zerocode.exporting.names import check_name, inert
from zerocode.exporting.vectors import FLOAT_LEVELS_PER_LLR, vector_tables
from zerocode.firmware.cost import CostModel
from zerocode.firmware.shape import Shape
from zerocode.firmware.tables import MatrixTables, acceptance_tables, correction_tables, strongest_input
from zerocode.firmware.workspace import Types, Workspace, retries_of
from zerocode.keywords import Columns, ReceiverKeywords
from zerocode.simulation.link import LinkSettings, checked_size
from zerocode.simulation.required_snr import describe_power
from zerocode.storage import write_atomically

_DE_BRUIJN = 0x077CB531  # Each of its 32 left shifts begins with another five bits.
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
    sent: int | None = None,
    shorten: int | None = None,
    **settings: Unpack[ReceiverKeywords],
) -> list[Path]:
    """Write an encoder and a decoder in C into the folder `c`, and return the files.

    The decoder is the one that the code was designed for, or else 50 iterations of sum-product. The `settings`
    override it. Their channel is that of the error rates in the README, and any `interleaver` becomes part of the C.

    >>> [path.name for path in export("zerocode-32", "firmware", decoder="nms", bits=6)]
    ['link.h', 'link.c', 'link_selftest.c', 'README.md']
    """
    loaded = load_code(code, crc=crc, punctured=punctured, sent=sent, shorten=shorten)
    return write_export(loaded, export_settings(loaded, name, **settings), Path(c), name)[0]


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
    if not code.edges:
        raise InputError(f"{code.name} has no ones, so there is nothing to decode; give a parity-check matrix")
    if code.lengths and not with_order(code, link.order_for(code)).lengths:
        raise InputError(
            f"an interleaver would mix the rounds of {code.name}; leave it out, or export one length as a code file "
            'without its "lengths"'
        )
    warn_of_idle_parameters([link], settings)
    return link


def write_export(code: Code, link: LinkSettings, folder: Path, name: str) -> tuple[list[Path], Evidence]:
    """Write the files, and return them with the README's figures. Nothing is written if one would replace a user's."""
    paths = [folder / f"{name}{ending}" for ending in (".h", ".c", "_selftest.c")]
    # A folder may hold another link's README, or the user's own.
    is_free = _may_replace(folder / "README.md", f"{MARK} for `{name}`")
    paths.append(folder / ("README.md" if is_free else f"README_{name}.md"))
    for path in paths:
        if not _may_replace(path, MARK):
            raise InputError(f"{path} exists and was not written by an export; move it, or choose another --name")
    facts = _source_facts(code, link, name)
    facts |= _measured_facts(facts["code"], link, facts)
    templates = "link.h", "link.c", "selftest.c", "README.md"
    texts = [_TEMPLATES.get_template(f"{template}.jinja").render(facts) for template in templates]
    for path, text in zip(paths, texts, strict=True):
        write_atomically(path, text)
    return paths, facts["evidence"]


def _may_replace(path: Path, mark: str) -> bool:
    try:
        with path.open("rb") as file:
            return mark.encode() in file.read(1000)
    except (FileNotFoundError, NotADirectoryError):
        return True
    except (OSError, ValueError):
        return False


def decoder_source(code: Code, link: LinkSettings, name: str) -> dict[str, str]:
    """Return the texts of the header and of the source file by their names. No simulation is needed for them."""
    facts = _source_facts(code, link, name)
    return {f"{name}.{ending}": _TEMPLATES.get_template(f"link.{ending}.jinja").render(facts) for ending in "hc"}


def _source_facts(code: Code, link: LinkSettings, name: str) -> dict[str, Any]:
    """Return all that the templates of the header and the source file read."""
    code = with_order(code, link.order_for(code))
    layers, rule = Layers.of(code), min_sum_rule(link.decoder, link)
    prefixes = [first_bits(code, length) for length in code.lengths or [code.transmitted_length]]
    tests = {prefix.n: link.acceptance_test(prefix) for prefix in prefixes}
    test = next(filter(None, tests.values()), None)
    shape, matrix = Shape.of(code, layers), MatrixTables(code, layers)
    fixed = Arithmetic.of(rule, link) if rule and link.bits else None
    tables = matrix.tables | (acceptance_tables(tests) if test else {})
    tables |= correction_tables(shape, link.bits, fixed) if fixed and link.bits else {}
    return {
        "name": name,
        "NAME": name.upper(),
        "mark": MARK,
        "title": inert(code.name),
        "code": code,
        "link": link,
        "decoder": link.describe_decoder().replace("±", "+-"),  # C source stays ASCII
        "sent": code.sent_columns,
        "lengths": code.lengths,
        # These two are the C expressions for the rows and the columns that a frame is decoded on.
        "ROWS": "work->rows" if code.lengths else "ROWS",
        "COLUMNS": "work->columns" if code.lengths else "COLUMNS",
        "shape": shape,
        "runs": matrix.runs,
        "blocks": matrix.blocks,
        "run_fields": matrix.run_fields,
        "encoding": matrix.encoding,
        "tables": tables,
        "workspace": Workspace.of(shape, link),
        "types": Types.of(shape, link.bits),
        "rule": rule,
        "is_layered": link.schedule == "layered",
        "fixed": fixed,
        "strongest_input": fixed and link.bits and strongest_input(shape, link.bits, fixed),
        "hash_multiplier": HASH_MULTIPLIER,
        "levels_per_llr": fixed.levels_per_llr if fixed else FLOAT_LEVELS_PER_LLR,
        "level_types": _level_types(fixed),
        "summed_iterations": summed_iterations(link),
        "retries": retries_of(shape, link),
        "retry_rule": retries,
        "has_osd": link.osd is not None,
        "osd_column_bits": (osd.MAX_LENGTH - 1).bit_length(),
        "de_bruijn": _DE_BRUIJN,
        "de_bruijn_positions": sorted(range(32), key=lambda shift: (_DE_BRUIJN << shift) % 2**32),
        "test": test,
        "proven_limit": test and proven_limit(0, code.k, link.max_false_alarm or 1),
        "units_per_bit": UNITS_PER_BIT,
    }


def _measured_facts(code: Code, link: LinkSettings, source: dict[str, Any]) -> dict[str, Any]:
    """Return what the self-test and the README read besides the facts of the source."""
    size, model = Size(code.transmitted_length, code.k), CostModel(code, source["shape"].lift)
    return {
        "vectors": vector_tables(code, link, source["levels_per_llr"], source["level_types"][-1]),
        "convention": link.describe(len(code.punctured)),
        "target": _target_of(code, link),
        "evidence": Evidence.of(code, link, model),
        "model": model,
        "size_of": lambda prefix: Size(prefix.transmitted_length, prefix.k),
        "axis": link.model.axis(size),
        "bound": lambda ebn0_db: link.model.bound_fer(size, ebn0_db),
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

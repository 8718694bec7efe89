"""Matrix Market files, in coordinate or array form, general or symmetric. SciPy parses them."""

import io
import re

import scipy

from zerocode.codes.code import Code, check_size
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import Line, blocks
from zerocode.errors import InputError


def _fit(source: Source) -> Fit:
    return Fit.MARKED if source.opening.lstrip().lower().startswith("%%matrixmarket") else Fit.NONE


def _read(source: Source) -> Reading:
    """Read the file after removing what SciPy refuses: comments among the entries, and 1.0 for an integer."""
    kinds = source.opening.lstrip().partition("\n")[0].lower().replace("integer", "real").split()[1:]
    body = "".join(block.text for block in blocks(source.text)).translate(str.maketrans(',;"', "   "))
    content = f"%%MatrixMarket {' '.join(kinds)}{body}\n".encode()
    try:
        m, n, entries, *_ = scipy.io.mminfo(io.BytesIO(content))
        source.first_line("the sizes").check_size(m, n)
        check_size(m, n, entries - 1 if "coordinate" in kinds else 0)  # one stored zero may mark the last corner
        if entries > len(content):
            raise ValueError("Truncated file")
        return Reading(Code(scipy.io.mmread(io.BytesIO(content), spmatrix=False)))
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        number, cause = re.findall(r"(?:Line (\d+): )?(.*)", str(error)[:120])[0]
        message = f"it is not valid Matrix Market ({cause.rstrip('.')!r}); correct it or save it again"
        raise (Line(int(number), "").error(message) if number else InputError(message)) from None


def render(code: Code) -> str:
    """Return the code's matrix as a Matrix Market file in coordinate form."""
    entries = "".join(
        f"{row + 1} {column + 1} 1\n" for row, column in zip(code.graph.rows, code.graph.columns, strict=True)
    )
    return f"%%MatrixMarket matrix coordinate integer general\n{code.m} {code.n} {code.edges}\n{entries}"


FORMAT = Format("mtx", "a Matrix Market file", _fit, _read, {".mtx": render})

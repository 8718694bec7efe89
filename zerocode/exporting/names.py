"""Checks on the user's text that goes into C: the export's name as an identifier, and the code's name in comments."""

import re
import reprlib

from zerocode.errors import InputError

_LONGEST_NAME, _LONGEST_TITLE = 40, 60  # C99 distinguishes 63 characters of a macro, and the name gets suffixes
_KEYWORDS = """
    auto bool break case char const continue default do double else enum extern false float for goto if inline int long
    register restrict return short signed sizeof static struct switch true typedef union unsigned void volatile while
"""
# With the export's folder on the include path, a header with one of these names would hide the system's.
_HEADERS = """
    alloca assert complex ctype endian errno features fenv float inttypes iso646 limits locale math newlib setjmp signal
    stdarg stdbool stddef stdint stdio stdlib string strings tgmath time unistd wchar wctype
"""


def check_name(name: str) -> None:
    """Raise InputError unless `name` can serve as the prefix of C identifiers and as a header's name."""
    if not isinstance(name, str) or not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST_NAME - 1}}}", name):
        raise InputError(
            f"the name {reprlib.repr(name)} is not a C identifier; use a letter, then up to {_LONGEST_NAME - 1} "
            "letters, digits or underscores"
        )
    if name in _KEYWORDS.split() or name.lower() in _HEADERS.split():
        raise InputError(f"the name {name!r} is taken by C or its library; choose another, such as link")


def inert(text: str) -> str:
    """Return the text shortened, and without characters that could end a comment, form a trigraph or act as markup."""
    return re.sub(r"[^A-Za-z0-9 .,+()_-]", "_", text[:_LONGEST_TITLE])

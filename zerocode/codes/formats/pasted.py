"""Matrices pasted from a program or a terminal: literals in brackets, and MATLAB's display of a wide matrix.

The functions here turn such text into plain rows, which the other text formats then read. Nothing is evaluated, so
expressions are not understood.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from zerocode.codes.code import MAX_EDGES
from zerocode.codes.formats.text import Line
from zerocode.errors import InputError

_ASSIGNMENT = re.compile(r"[^=]{0,80}?(\w{1,63})(?:\[\w{0,20}\]){0,2} *= *")
_CALLS = re.compile(r"(?:[\w.]{1,40}\(){0,3}\s*")  # such as np.array(
_ANNOTATION = re.compile(r"(dtype|shape|device) ?=.*")
_WORD = re.compile(r"(?i)(?<![a-z])(?!true|false|nan|inf)[a-z]{2,}")
_DELIMITER = re.compile(r"([\[\]{};])")
_PART = re.compile(r"Columns? \d+( (through|and) \d+)?:?")

Group = list[Line]  # the pieces of text between two brackets or semicolons


@dataclass
class _Literal:
    """The text of one literal, in groups that its brackets and semicolons separate."""

    groups: list[Group] = field(default_factory=list)
    rows_in_brackets: bool = False

    def rows(self) -> list[Line]:
        """Return the rows of the literal.

        Each group is a row if the rows have their own brackets, or if all groups span equally many lines. Otherwise
        some rows lack their semicolons, and each line is a row.
        """
        evenly_wrapped = len(self.groups) > 1 and len({len(group) for group in self.groups}) == 1
        if not (self.rows_in_brackets or evenly_wrapped):
            return [line for group in self.groups for line in group]
        return [_joined(group) for group in self.groups]


def opens_literal(line: Line) -> bool:
    """Return whether a literal begins on this line. A title such as "[7,4] Hamming code" is not one."""
    rest = _after_name(line.text[:1000])[1]
    return rest.startswith(("[", "{")) and not _WORD.search(_ANNOTATION.sub("", rest).partition("];")[0][:-5])


def literals(lines: Iterable[Line]) -> dict[str, list[Line]]:
    """Return the rows of each literal in the text, by the name of its variable, which is "" if it has none."""
    found: dict[str, _Literal] = {}
    literal, depth, pieces, last = _Literal(), 0, 0, Line(1, "")
    group: Group = []
    for last in _join_continued(lines):
        text = last.text
        if not depth:
            name, text = _after_name(text)
            if not text.startswith(("[", "{")):
                if not name and re.match(r"[-\d]", text):
                    raise last.error("numbers stand outside the brackets; move or remove them")
                continue
            if name or not found:
                if name in found:
                    raise last.error(f"{name} is set twice; keep one")
                literal = found[name] = _Literal()
            else:
                literal.rows_in_brackets = True
        for piece in _DELIMITER.split(text):
            if piece in ("[", "{", "]", "}", ";"):
                if group:
                    literal.groups.append(group)
                group = []
                if piece != ";":
                    depth += 1 if piece in "[{" else -1
                literal.rows_in_brackets |= depth > 1
                if depth < 0:
                    raise last.error("a bracket closes that was never opened; paste the whole matrix")
            elif not depth:
                if re.match(r"\.?'|\)?\.T\b", piece):
                    raise last.error("the literal is transposed; remove that mark and add --transpose")
                if piece.rstrip().endswith("="):
                    raise last.error("two matrices stand on one line; give each its own")
            elif "..." in piece:
                raise last.error("entries were left out when this was printed; save the array with numpy.save")
            elif piece.strip(', \t"'):
                group.append(Line(last.number, piece.strip()))
            if (pieces := pieces + 1) > MAX_EDGES:
                raise last.error(f"the literal is past the limit of {MAX_EDGES} lines and brackets; save it as .npz")
    if depth:
        raise last.error("the file ends before its brackets close; paste the whole matrix")
    return {name: rows for name, each in found.items() if (rows := each.rows())}


def begins_part(line: Line) -> bool:
    """Return whether the line heads a part of a MATLAB display, as "Columns 1 through 13" does."""
    return _PART.fullmatch(line.text) is not None


def side_by_side(lines: Iterable[Line]) -> list[Line]:
    """Return the whole rows of a matrix that MATLAB displayed in parts of a few columns each."""
    parts: list[Group] = []
    for count, line in enumerate(lines):
        if count > MAX_EDGES:
            raise InputError(f"the display is past the limit of {MAX_EDGES} lines; save it as .mat")
        if begins_part(line):
            parts.append([line])
        elif parts and not line.text.startswith(">>"):
            parts[-1].append(line)
    columns = 0
    for heading, *rows in parts:
        span = [int(each[:9]) for each in re.findall(r"\d+", heading.text)]
        if span[0] != columns + 1 or not rows or len(rows) != len(parts[0]) - 1:
            raise heading.error("this part does not continue the one before; paste the whole display")
        columns = span[-1]
    return [_joined(list(pieces)) for pieces in zip(*parts, strict=True)][1:]


def _after_name(text: str) -> tuple[str, str]:
    """Return the name that a line assigns to, or "", and the rest of the line after any calls like np.array(."""
    text = text.lstrip('>" ')
    assignment = None if text.startswith(("[", "{")) else _ASSIGNMENT.match(text)
    if assignment and ("(" in assignment[0] or _ANNOTATION.match(text)):
        assignment = None
    rest = text[assignment.end() :] if assignment else text
    return assignment[1] if assignment else "", _CALLS.sub("", rest, count=1)


def _join_continued(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield the lines, joining each that ends in MATLAB's "...", in "=" or in "(" to the next."""
    waiting: Group = []
    for line in lines:
        has_ellipsis = line.text.endswith("...") and line.text != "..."
        waiting.append(Line(line.number, line.text[:-3]) if has_ellipsis else line)
        if not (has_ellipsis or line.text.endswith(("=", "("))):
            yield Line(waiting[0].number, " ".join(each.text for each in waiting)) if len(waiting) > 1 else line
            waiting = []
    yield from waiting


def _joined(pieces: Group) -> Line:
    separator = "," if any("," in piece.text for piece in pieces) else " "
    return Line(pieces[0].number, separator.join(piece.text.strip(", ") for piece in pieces))

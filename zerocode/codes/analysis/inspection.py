"""A code's figures, for users."""

from typing import Any

from zerocode.codes.analysis.distance import distance
from zerocode.codes.analysis.measures import figures_of
from zerocode.codes.files import CodeLike, load_code


def inspect(code: CodeLike) -> dict[str, Any]:
    """Size, rank, true rate, degrees, girth, 4- and 6-cycles and minimum distance.

    "minimum_distance" is for codes small enough to enumerate. "distance" is for all: a proven "lower" bound, the
    lowest weight found as the "upper" one, and how many such "words" were met.
    A figure is None where it does not exist (the girth of a tree) or is too costly to count.
    A polar code has its information set's figures in place of the graph's.

    >>> figures = inspect([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> figures["k"], figures["girth"], figures["distance"]
    (1, 6, {'lower': 3, 'upper': 3, 'words': 1})
    """
    loaded = load_code(code)
    return figures_of(loaded) | {"distance": distance(loaded)._asdict()}

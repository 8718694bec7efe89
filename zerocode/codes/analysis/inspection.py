"""The public function `inspect`, which gathers all the structural figures of a code."""

from typing import Any

from zerocode.codes.analysis.distance import distance
from zerocode.codes.analysis.measures import figures_of
from zerocode.codes.files import CodeLike, load_code


def inspect(code: CodeLike) -> dict[str, Any]:
    """Return a code's size, rank, rate, degree distribution, girth, 4- and 6-cycle counts and minimum distance.

    "minimum_distance" is exact, and is given for codes small enough to enumerate. "distance" is given for every code.
    It holds a proven "lower" bound, the lowest weight found as the "upper" bound, and in "words" the number of
    codewords found with that weight.

    A figure is None if it does not exist, like the girth of a tree, or if it would take too long to compute. For a
    polar code, figures of the information set replace those of the graph.

    >>> figures = inspect([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> figures["k"], figures["girth"], figures["distance"]
    (1, 6, {'lower': 3, 'upper': 3, 'words': 1})
    """
    loaded = load_code(code)
    return figures_of(loaded) | {"distance": distance(loaded)._asdict()}

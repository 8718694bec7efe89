"""Writers of codes in the dialects of other programs. They share no code with our readers."""

import gzip
import io
import json
import struct
import sys

import numpy as np
import scipy.io
import scipy.sparse

from zerocode import PolarCode
from zerocode.codes.named.reliability import gaussian_approximation


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def lists(matrix):
    """Return each row's columns, counted from 1 and padded with zeros."""
    width = matrix.sum(axis=1).max()
    return [[*(np.flatnonzero(row) + 1), *[0] * (width - row.sum())] for row in matrix]


def alist(h):
    degrees = h.sum(axis=0), h.sum(axis=1)
    return lines([h.shape[::-1], map(max, degrees), *degrees, *lists(h.T), *lists(h)])


def pchk(h):
    body = [number for at, row in enumerate(h, 1) if row.any() for number in (-at, *(np.flatnonzero(row) + 1))]
    return struct.pack(f"<{len(body) + 4}i", (ord("P") << 8) + 0x80, *h.shape, *body, 0)


def printed_pchk(h, title="Parity check matrix"):
    rows = [[f"{at:2}:", *(f"{column:2}" for column in np.flatnonzero(row))] for at, row in enumerate(h)]
    return f"\n{title} in a.pchk (sparse format):\n\n{lines(rows)}\n"


def display(table, name="H", width=7):
    """Return the text with which MATLAB shows a variable in a narrow window."""
    text = f">> {name}\n\n{name} =\n\n  {len(table)}×{table.shape[1]} int8 matrix\n\n"
    for first in range(0, table.shape[1], width):
        last = min(first + width, table.shape[1])
        text += f"  Columns {first + 1} through {last}\n\n" if last > first + 1 else f"  Column {last}\n\n"
        text += lines(table[:, first:last], "     ") + "\n"
    return text


def printed(show, array):
    with np.printoptions(threshold=sys.maxsize, linewidth=30):
        return show(array)


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


def mat(variables, **options):
    return saved(scipy.io.savemat, variables, **options)


def continued(h):
    half = h.shape[1] // 2
    rows = [f"{lines([row[:half]]).strip()} ...\n{lines([row[half:]])}" for row in h]
    return f"% made by hand\nn = {h.shape[1]};\nH = [ ...\n{''.join(rows)}];\nspy(H)\n"


# Writers of a matrix, grouped by the name of the format that must read their output.
MATRIX_WRITERS = {
    "alist": {"MacKay": alist, "Neal": lambda h: alist(h.T)},
    "pchk": {
        "binary": pchk,
        "printed": printed_pchk,
        "printed transpose": lambda h: printed_pchk(h.T, "Transpose of parity check matrix"),
    },
    "peg": {"compressed": lambda h: lines([[h.shape[1]], [len(h)], [h.sum(axis=1).max()], *lists(h)])},
    "triplets": {
        "by row": lambda h: lines([*place, 1] for place in np.argwhere(h) + 1),
        "find": lambda h: lines([row, column, 1.0] for column, row in np.argwhere(h.T) + 1),
        "pairs from 0": lambda h: "Exported,2024-01-31\nrow,col\n" + lines(np.argwhere(h), ","),
        "columns first": lambda h: "col,row\n" + lines(np.argwhere(h.T), ","),
        "value first": lambda h: "value,col,row\n" + lines(([1, *place] for place in np.argwhere(h.T)), ","),
        "pandas": lambda h: (
            ",row,col,data\n" + lines(([at, *place, 1] for at, place in enumerate(np.argwhere(h))), ",")
        ),
        "with sizes": lambda h: lines([[*h.shape, h.sum()], *([*place, 1] for place in np.argwhere(h) + 1)]),
        "MATLAB's display": lambda h: "H =\n\n" + "".join(f"   ({r},{c})        1\n" for c, r in np.argwhere(h.T) + 1),
    },
    "dense": {
        "plain": lines,
        "Markdown": lambda h: f"```text\n{lines(h)}```\n",
        "sizes": lambda h: lines([h.shape, *h]),
        "PEG's sizes": lambda h: lines([h.shape[::-1], *h]),
        "print": lambda h: printed(str, h),
        "print floats": lambda h: printed(str, h.astype(float)),
        "print by row": lambda h: "\n".join(printed(str, row) for row in h),
        "repr": lambda h: ">>> H\n" + printed(repr, h.astype(np.uint8)),
        "repr of booleans": lambda h: "H = np." + printed(repr, h > 0),
        "JSON": lambda h: json.dumps(h.tolist(), indent=1),
        "C": lambda h: f"const int H[{len(h)}][N] =\n" + json.dumps(h.tolist()).translate(str.maketrans("[]", "{}")),
        "MATLAB literal": lambda h: f"G = [1 1; 0 1];\nH = [{lines(h).strip().replace(chr(10), ';' + chr(10))}];",
        "MATLAB continued": continued,
        "MATLAB display": display,
    },
    "mat": {
        "4": lambda h: mat({"H": h.astype(float)}, format="4"),
        "4 sparse": lambda h: mat({"n": 1.0, "H": scipy.sparse.csc_array(h.astype(float))}, format="4"),
        "5": lambda h: mat({"note": "text", "cell": np.array([[1], "a"], object), "matrix": h.astype(np.int16)}),
        "7 logical": lambda h: mat({"H": h > 0, "G": np.eye(3)}, do_compression=True),
        "7 sparse logical": lambda h: mat({"H": scipy.sparse.csc_array(h > 0)}, do_compression=True),
    },
    "mtx": {
        "coordinate": lambda h: saved(scipy.io.mmwrite, scipy.sparse.coo_array(h)),
        "array": lambda h: saved(scipy.io.mmwrite, h.astype(float)),
    },
    "npy": {"by column": lambda h: saved(np.save, np.asfortranarray(h.astype(">f4")))},
    "npz": {
        "dense": lambda h: saved(np.savez_compressed, H=h),
        "sparse": lambda h: saved(scipy.sparse.save_npz, scipy.sparse.csc_array(h)),
    },
    "gzip": {"alist": lambda h: gzip.compress(alist(h).encode(), mtime=0)},
}
# Writers of a shift table and its lifting size. Those with "no lift" in their name leave the size out.
TABLE_WRITERS = {
    "AFF3CT": lambda table, z: lines([[*table.shape[::-1], z], *table]),
    "rows first": lambda table, z: lines([[*table.shape, z], *table]),
    "script": lambda table, z: f"Z = {z};\nP = [{lines(table)}];",
    "mat": lambda table, z: mat({"P": table.astype(float), "blockSize": z}),
    "no lift": lambda table, z: lines(table),
    "dashes, no lift": lambda table, z: lines(table, "\t").replace("-1", "-"),
    "accounting, no lift": lambda table, z: lines(table, ",").replace("-1", "(1)"),
    "NaN, no lift": lambda table, z: f"B = ...\n[...\n{lines(table).replace('-1', 'NaN')}];",
    "labels, no lift": lambda table, z: lines([["", *range(table.shape[1])], *np.c_[: len(table), table]], ","),
    "display, no lift": lambda table, z: display(table, "B"),
    "npy, no lift": lambda table, z: saved(np.save, table),
}
# Writers of a polar code, given its reliability order and k. Each comes with the keywords needed to read its output.
POLAR_WRITERS = {
    "line": (lambda order, k: lines([sorted(order[:k])]), ()),
    "column": (lambda order, k: lines(order[:k, None]), ()),
    "wrapped": (lambda order, k: printed(repr, np.sort(order[:k])), ()),
    "rows of four": (lambda order, k: lines(order[:k].reshape(-1, 4)), ()),
    "npy": (lambda order, k: saved(np.save, order[:k]), ()),
    "frozen": (lambda order, k: lines([order[k:]], ", "), ("frozen", "n")),
    "frozen and k": (lambda order, k: mat({"frozen_bits": order[k:]}), ("frozen", "k")),
    "frozen mask": (lambda order, k: lines([(np.argsort(order) >= k).astype(int)]), ()),
    "information mask": (lambda order, k: lines([(np.argsort(order) < k).astype(int)], ""), ()),
    "mask column": (lambda order, k: lines((np.argsort(order) >= k)[:, None]), ("frozen",)),
    "falling": (lambda order, k: lines([order]), ("k",)),
    "rising from 1": (lambda order, k: lines((order[::-1] + 1).reshape(-1, 8)), ("k",)),
    "AFF3CT": (lambda order, k: f"{len(order)}\nawgn\n0.5\n{lines([order])}", ("k",)),
}


def random_matrix(generator):
    """Return a matrix of full rank that is wider than tall and has no empty column."""
    m = generator.integers(3, 20)
    n = m + generator.integers(2, 30)
    h = (generator.random((m, n)) < 2 / m).astype(int)
    h[generator.integers(m, size=n), np.arange(n)] = 1
    h[:, -m:] = np.tril(h[:, -m:]) | np.eye(m, dtype=int)
    return h


def random_table(generator):
    """Return a shift table, its lifting size and its expanded matrix."""
    z, rows = generator.integers(3, 40), generator.integers(2, 6)
    table = generator.integers(z, size=(rows, rows + generator.integers(2, 12)))
    table[1:][generator.random(table[1:].shape) < generator.choice([0, 0.4])] = -1
    table[-1, -2:] = 2
    blocks = [[np.roll(np.eye(z, dtype=int), shift, axis=1) * (shift >= 0) for shift in row] for row in table]
    return table, int(z), np.block(blocks)


def random_polar(generator):
    """Return the reliability order for a random SNR, a random k, and the polar code that they define."""
    n = 2 ** int(generator.integers(4, 9))
    order, k = gaussian_approximation(n, generator.uniform(0.5, 4)), 4 * generator.integers(n // 16 + 1, n // 5)
    return order, int(k), PolarCode(n, order[:k])


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content

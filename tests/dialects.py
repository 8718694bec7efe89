"""Writers of codes in the dialects of other programs. They share no code with our readers."""

import gzip
import io
import json
import re
import struct
import sys

import numpy as np
import pandas as pd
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


def octave(**variables):
    """Return what Octave's save writes by default. A sparse matrix and one of integers have their own layouts."""
    text = "# Created by Octave 8.4.0, Mon Jan 01 10:00:00 2024 UTC\n"
    for name, value in variables.items():
        text += f"# name: {name}\n# type: "
        if isinstance(value, str):
            text += f"string\n# elements: 1\n# length: {len(value)}\n{value}\n"
        elif np.isscalar(value):
            text += f"scalar\n{value}\n"
        elif scipy.sparse.issparse(value):
            text += "sparse matrix\n# nnz: {}\n# rows: {}\n# columns: {}\n".format(value.nnz, *value.shape)
            text += lines([row, column, 1] for column, row in np.argwhere(value.toarray().T) + 1)
        elif value.dtype == np.int8:
            text += f"int8 matrix\n# ndims: 2\n {lines([value.shape])}{lines(value.T.reshape(-1, 1))}"
        else:
            text += "matrix\n# rows: {}\n# columns: {}\n".format(*value.shape) + lines(value)
        text += "\n\n"
    return text


def circulants(table):
    """Return the row, column and shift of each circulant. Only the first in each row has the row's index."""
    entries = [[(column, shift) for column, shift in enumerate(row) if shift >= 0] for row in table]
    return [["" if at else row, *entry] for row, each in enumerate(entries) for at, entry in enumerate(each)]


def ragged(matrix, base=1):
    return [(np.flatnonzero(row) + base).tolist() for row in matrix]


def padded(matrix, pad):
    """Return each row's columns, counted from 0 and padded."""
    return [[index - 1 if index else pad for index in row] for row in lists(matrix)]


def c_array(name, rows):
    body = "".join(f"    {{ {lines([row], ', ').strip()} }},\n" for row in rows)
    return (
        f"/* {len(rows)} lists, 1 each line */\nstatic const uint16_t {name}[SIZE][{len(rows[0])}] =\n{{\n{body}}};\n"
    )


def wrapped(values, end="\n"):
    values = np.ravel(values).tolist()
    return f",{end}".join(", ".join(map(str, values[at : at + 11])) for at in range(0, len(values), 11))


def like_ft8_lib(h):
    others = "const uint8_t tones[2][4] = {{0, 1, 3, 2}, {1, 0, 2, 3}};\nconst uint8_t gen[2] = {0x4Au, 0x5Eu};\n"
    degrees = f"const uint8_t degrees[M] = {{{wrapped(h.sum(axis=1))}}};\n"
    function = "int parity(int x)\n{\n    return x % 2;\n}\n"
    return f'#include "a.h"\n{others}{c_array("Nm", lists(h))}{c_array("Mn", lists(h.T))}{degrees}{function}'


def like_wsjtx(h):
    arrays = {"Mn": lists(h.T), "Nm": lists(h), "nrw": h.sum(axis=1)}
    return (
        "".join(f"data {name}/ & ! 1 set\n{wrapped(rows, ' &' + chr(10))}/\n\n" for name, rows in arrays.items())
        + "ncw=3\n"
    )


def like_codec2(listed, length=0):
    """Return the C file of a code with these `listed` columns. A `length` adds a test vector of that many bits."""
    arrays = {"H_rows": np.transpose(lists(listed)), "H_cols": np.transpose(lists(listed.T))}
    arrays |= {"input": [-1.25, 3.5], "detected_data": np.arange(length) % 2} if length else {}
    body = "".join(f"const uint16_t HRA_{name}[] = {{\n{wrapped(values)}}};\n" for name, values in arrays.items())
    return f"/*\n  FILE....: HRA.c\n\n  Static arrays, 2 of them.\n*/\n#include <stdint.h>\n{body}"


# Writers of index lists, for a matrix from `random_ldpc`.
LIST_WRITERS = {
    "checks, padded": lambda h: lines(lists(h)),
    "checks from 0": lambda h: lines(ragged(h, 0), ","),
    "checks from 0, falling": lambda h: lines(row[::-1] for row in ragged(h, 0)),
    "checks padded with -1": lambda h: lines(padded(h, -1), "\t"),
    "checks from 0 padded with 0": lambda h: lines(padded(h, 0)),
    "checks under their sizes": lambda h: lines([h.shape[::-1], *ragged(h)]),
    "checks after their degrees": lambda h: lines([len(row), *row] for row in ragged(h)),
    "checks after their numbers": lambda h: lines([f"{at}:", *row] for at, row in enumerate(ragged(h), 1)),
    "columns": lambda h: (
        "Our code, as a list of\n24 lines, each of which has the checks of a bit.\n\n" + lines(ragged(h.T))
    ),
    "columns from pandas": lambda h: pd.DataFrame(lists(h.T)).add_prefix("check ").to_csv(),
    "both": lambda h: f"checks\n{lines(ragged(h))}\nbits\n{lines(ragged(h.T))}",
    "both, columns first": lambda h: lines([h.shape[::-1], *lists(h.T), *lists(h)]),
    "C": lambda h: c_array("rows", lists(h)),
    "C, columns padded with 255": lambda h: "int taps[3] = {1, 2, 4};\n" + c_array("columns", padded(h.T, 255)),
    "C, both from 0": lambda h: c_array("a", padded(h.T, -1)) + c_array("b", padded(h, -1)),
    "ft8_lib": like_ft8_lib,
    "WSJT-X": like_wsjtx,
    "Fortran, columns alone": lambda h: "data Mn/ &\n" + lines(lists(h.T), ",").replace("\n", ", &\n")[:-4] + "/\n",
    "codec2 without a staircase": lambda h: like_codec2(h, h.shape[1]),
    "Python": lambda h: f"import numpy\nNm = {ragged(h)}\nMn = numpy.array({np.array(lists(h.T)).tolist()})\n",
    "JSON": lambda h: json.dumps(ragged(h, 0)),
    "dictionary": lambda h: str(dict(enumerate(ragged(h, 0)))),
    "C, unsigned": lambda h: re.sub(r"(\d),", r"\1u,", c_array("rows", lists(h))),
    "npy": lambda h: saved(np.save, lists(h)),
    "2 x E": lambda h: saved(np.save, np.argwhere(h).T),
    "2 x E, columns first": lambda h: lines(np.argwhere(h.T).T + 1, ","),
}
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
        "libldpc": lambda h: "mc: {}\nnc: {}\npuncture [0]:\n".format(*h.shape) + lines(np.argwhere(h)),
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
    "octave": {
        "dense": lambda h: octave(note="H of our code", n=h.shape[1], checks=h),
        "sparse": lambda h: octave(H=scipy.sparse.csc_array(h), other=np.eye(3)),
        "integers": lambda h: octave(H=h.astype(np.int8)),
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
    "Octave": lambda table, z: octave(B=table, Z=z),
    "3GPP, no lift": lambda table, z: "Row;Column;Set\n;;0\n" + lines(circulants(table), ";"),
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
    "rank and position": (lambda order, k: "W,Q\n" + lines(enumerate(order[::-1]), ","), ("k",)),
    "position and rank": (lambda order, k: lines(enumerate(np.argsort(order[::-1]))), ("k",)),
    "3GPP's pairs": (lambda order, k: lines(np.hstack(np.split(np.c_[: len(order), order[::-1]], 4))), ("k",)),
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


def random_ldpc(generator):
    """Return a sparse matrix with 2 to 4 ones in each column, and at least 4 in each row."""
    m = generator.integers(10, 40)
    h = np.zeros((m, m + generator.integers(m, 2 * m)), int)
    for column in h.T:
        column[np.argsort(h.sum(axis=1) + 3 * generator.random(m))[: generator.integers(2, 5)]] = 1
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

"""Files past each documented limit."""

import gzip
import io

import numpy as np
import scipy.io


def _saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


def _ones_at_the_end(rows, columns):
    matrix = np.zeros((rows, columns), np.uint8)
    matrix[:, -(2_100_000 // rows) :] = 1
    return matrix


OVERSIZED = {
    "100 MB column of reals": lambda: b"-1.2345\n 0.7321\n" * 6_250_000,
    "100 MB column of bits": lambda: b"1\n0\n" * 25_000_000,
    "250 MB line": lambda: b"1 0 " * 62_000_000,
    "250 MB of blank lines": lambda: b"\n" * 250_000_000,
    "250 MB dense, too many ones at its end": lambda: (
        (b"0 " * 15_999 + b"0\n") * 7600 + (b"1 " * 15_999 + b"1\n") * 150
    ),
    "100 MB of JSON": lambda: b"[" + (b"[" + b"1, 0, " * 2000 + b"1], ") * 8000 + b"]",
    "100 MB of brackets": lambda: b"[" + b"[1,0]," * 16_000_000,
    "300 MB": lambda: bytes(300_000_000),
    "900 MB packed by gzip": lambda: gzip.compress(bytes(9_000_000), 1) * 100,
    "900 MB packed in .npz": lambda: _saved(np.savez_compressed, H=_ones_at_the_end(30_000, 30_000)),
    "400 MB packed in .mat": lambda: _saved(
        scipy.io.savemat, {"H": _ones_at_the_end(20_000, 20_000)}, do_compression=True
    ),
    "25 MB of triplets": lambda: b"".join(b"%d %d 1\n" % (at // 99 + 1, at % 99 * 9 + 1) for at in range(2_000_100)),
    "1,200 MB packed in .npz": lambda: _saved(np.savez_compressed, H=np.zeros((10_000, 15_000))),
    "20 MB of index lists": lambda: b"".join(
        b" ".join(b"%d" % ((row + 7 * at) % 32_000 + 1) for at in range(200)) + b"\n" for row in range(16_000)
    ),
    "wide": lambda: (b"1 0 " * 20_000 + b"\n") * 3,
    "tall": lambda: b"1 0 1 1\n" * 33_000,
    "full": lambda: (b"1," * 1499 + b"1\n") * 1500,
    "shift table": lambda: b"300 300 100\n" + (b"5 " * 300 + b"\n") * 300,
    "alist": lambda: b"30000 100\n100 30000\n" + b"100 " * 30_000 + b"\n" + b"30000 " * 100,
    "long.yaml": lambda: b"n: 32\n" + b"# a comment\n" * 100_000,
    "deep.yaml": lambda: b"n: " + b"[" * 100_000,
    "many.yaml": lambda: b"n: [" + b"1," * 400_000 + b"]",
    "endless.yaml": lambda: b"n: &a [*a]",
}


def write_oversized(name, folder):
    (folder / name).write_bytes(OVERSIZED[name]())
    return folder / name

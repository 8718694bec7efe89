import csv
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from builders import matrices
from hypothesis import given
from support import HAMMING, REFERENCE, needs_reference

from zerocode import Code, InputError, load_code, save_code
from zerocode.codes.analysis.measures import figures_of

SUFFIXES = [".alist", ".qc", ".txt", ".csv", ".npy", ".npz", ".mat", ".mtx", ".pchk"]
ALIST = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n"
DENSE = "1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n"
FRAME = pd.DataFrame(HAMMING)


def read(tmp_path, content, name="matrix.txt"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load_code(tmp_path / name)


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(matrix=matrices)
def test_what_is_written_reads_back_whatever_its_name(tmp_path_factory, suffix, matrix):
    path = tmp_path_factory.getbasetemp() / f"round{suffix}"
    save_code(Code(matrix), path)
    assert (load_code(path.replace(path.with_suffix(".dat"))).matrix == matrix).all()


def test_a_shift_table_keeps_block_size_and_puncturing(tmp_path):
    code = load_code("5g-bg2-z6")
    save_code(code, tmp_path / "a.qc")
    assert (tmp_path / "a.qc").read_text().startswith("52 42 6\n")
    assert load_code(tmp_path / "a.qc") == code
    assert load_code(tmp_path / "a.qc").punctured == code.punctured


AS_SAVED = {
    "unpadded alist": ALIST,
    "padded alist": ALIST.replace("\n1\n2\n3\n", "\n1 0 0\n2 0 0\n3 0 0\n"),
    "tabs, CRLF, blank lines": ALIST.replace(" ", "\t").replace("\n", "\t\r\n\r\n"),
    "old Mac line ends": ALIST.replace("\n", "\r"),
    "comments in a code page": ("# Prüfmatrix\n" + ALIST.replace("\n4 4 4", "\n% rows\n4 4 4 # all")).encode("cp1252"),
    "title": "Hamming code from the lecture\n" + ALIST,
    "BOM": ALIST.encode("utf-8-sig"),
    "UTF-16": ALIST.encode("utf-16"),
    "UTF-16 without BOM": ALIST.encode("utf-16-be"),
    "non-breaking spaces in a code page": DENSE.replace(" ", "\xa0").encode("cp1252"),
    "comments in a Japanese code page": ("% 検査行列、\n" + DENSE).encode("shift_jis"),
    "a comment as in C": "/* 3 checks\n7 bits */\n" + DENSE,
    "each row in one cell": "".join(f'"{row}"\n' for row in DENSE.replace(" ", ",").split()),
    "labels with commas": FRAME.add_prefix("bit, no. ").to_csv(index=False),
    "dense": DENSE,
    "dense without spaces": DENSE.replace(" ", ""),
    "semicolons and decimal commas": FRAME.astype(float).to_csv(sep=";", decimal=","),
    "NumPy's savetxt": "\n".join(" ".join(f"{bit:.18e}" for bit in row) for row in HAMMING),
    "NumPy's print": str(HAMMING),
    "JSON": str(HAMMING.tolist()),
    "MATLAB literal on one line": "[" + DENSE.strip().replace("\n", "; ") + "]",
    "MATLAB literal": "[" + DENSE.strip().replace("\n", ";\n") + "];",
    "pandas": FRAME.to_csv(),
    "pandas under a title": "Hamming code,,\nExported,2024-01-31\n\n" + FRAME.to_csv(),
    "pandas with tabs": FRAME.to_csv(sep="\t"),
    "pandas without index": FRAME.to_csv(index=False),
    "pandas without header": FRAME.to_csv(header=False),
    "pandas with floats": FRAME.astype(float).to_csv(),
    "pandas with booleans": FRAME.astype(bool).to_csv(index=False),
    "pandas with labels": FRAME.add_prefix("v").add_prefix("c", axis=0).to_csv(index_label="check"),
    "pandas with a named index": FRAME.to_csv(index_label="row"),
    "pandas twice": FRAME.rename_axis("Unnamed: 0").reset_index().to_csv(index=False),
    "spreadsheet": "sep=,\nMy matrix,,,,,,\n,,,,,,\n" + FRAME.to_csv(header=False, index=False, quoting=csv.QUOTE_ALL),
}


@pytest.mark.parametrize("name", AS_SAVED)
def test_files_as_people_save_them(tmp_path, name):
    assert read(tmp_path, AS_SAVED[name]) == Code(HAMMING)


@pytest.mark.parametrize("matrix", [[[1, 1]], [[0, 1, 1], [1, 0, 1]], [[1, 1], [0, 1]]])
def test_pandas_labels_that_look_like_bits(tmp_path, matrix):
    assert read(tmp_path, pd.DataFrame(matrix).to_csv()) == Code(matrix)


def test_files_from_scipy(tmp_path):
    sparse = scipy.sparse.csr_array(HAMMING)
    scipy.sparse.save_npz(tmp_path / "a.npz", sparse)
    np.savez(tmp_path / "b.npz", G=np.eye(4), H=HAMMING.astype(bool))
    scipy.io.savemat(tmp_path / "c.mat", {"matrix": HAMMING.astype(float), "n": 7})
    scipy.io.mmwrite(tmp_path / "d.mtx", sparse, field="pattern")
    scipy.io.mmwrite(tmp_path / "e.mtx", HAMMING.astype(float))
    assert {load_code(path) for path in tmp_path.iterdir()} == {Code(HAMMING)}
    square = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 0]])
    for form in (square, scipy.sparse.coo_array(square)):
        scipy.io.mmwrite(tmp_path / "f.mtx", form, symmetry="symmetric")
        assert load_code(tmp_path / "f.mtx") == Code(square)


def test_scipy_reads_what_is_written(tmp_path):
    for name in ("a.mtx", "a.mat"):
        save_code(Code(HAMMING), tmp_path / name)
    assert (scipy.io.mmread(tmp_path / "a.mtx", spmatrix=False).toarray() == HAMMING).all()
    assert (scipy.io.loadmat(tmp_path / "a.mat", spmatrix=False)["H"].toarray() == HAMMING).all()


def test_sionna_reads_what_is_written(tmp_path):
    sionna = pytest.importorskip("sionna.phy.fec.utils", reason="Sionna is optional: make peers")
    code = load_code("5g-bg2-z2")
    save_code(code, tmp_path / "a.alist")
    assert (sionna.alist2mat(sionna.load_alist(str(tmp_path / "a.alist")), verbose=False)[0] == code.matrix).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ALIST[:-9], "line 13: the file ends within the list of row 3"),
        (ALIST.replace("\n1 3\n", "\n1 4\n"), "line 6: column 2 lists row 4"),
        (ALIST.replace("\n1 3\n", "\n1 1\n"), "line 6: column 2 lists row 1 twice"),
        (ALIST.replace("1 2 4 5", "1 3 4 5"), "line 6: column 2 lists row 1, which does not list it back"),
        (ALIST + "1 2\n", "line 15: there are more indices"),
        (ALIST.replace("4 4 4", "4 four 4"), "line 4: 'four' is not a whole number"),
        ("16 8 64\n2 4\n2 2 2\n", r"line 1: .* GF\(64\)"),
        ("1000000000 5\n3 4\n", "line 1: .* limit of 32768"),
        ("2 1 1000000000\n0 0\n", "line 1: .* limit of 32768"),
        ("%%MatrixMarket matrix coordinate pattern general\n5 1000000000 0\n", "line 2: .* limit of 32768"),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 1 2\n", "row 1, column 1 holds 2.* 0 and 1"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n3 1\n", "line 3: .* out of bounds"),
        ("3 2 4\n0 1 -1\n", "line 2: the file ends after 1 of 2"),
        (DENSE.replace("\n1 0 1", "\n1 0 2"), "line 2: entry 3 is '2'"),
        ("2 1 0\n0 1 1\n", "line 1: entry 1 is '2'"),
        ("1,x,0,1\n0,1,1,1\n", "line 1: entry 2 is 'x'"),
        (DENSE[:-3], "line 3: 6 entries where the first row has 7"),
        (",1,0,1\n0,1,1,1\n1,1,0,0\n", "line 1: entry 1 is ''"),
        ("1,1,0\n#DIV/0!,1,1\n", "line 2: entry 1 is '#DIV/0!'"),
        (",a,b,c\n0,1,1,\n1,0,1,\n", "line 2: 3 cells under a header of 4"),
        ("", "no matrix"),
        (pickle.dumps(HAMMING), "pickle"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_bad_file_is_refused_with_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"matrix.txt.*{message}"):
        read(tmp_path, content)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize(("save", "name"), [(np.save, "a.npy"), (np.savez, "a.npz")])
def test_pickled_arrays_are_never_loaded(tmp_path, save, name):
    save(tmp_path / name, np.array([[Trap(tmp_path / "sprung")]]))
    with pytest.raises(InputError, match="pickled"):
        load_code(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_an_array_is_checked_by_its_header_and_its_entries(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "|u1", "fortran_order": False, "shape": (5, 10**9)})
    with pytest.raises(InputError, match="limit"):
        load_code(tmp_path / "a.npy")
    np.save(tmp_path / "a.npy", HAMMING * np.arange(7))
    with pytest.raises(InputError, match="only 0 and 1, and a shift table needs"):
        load_code(tmp_path / "a.npy")
    np.save(tmp_path / "a.npy", HAMMING / 2)
    with pytest.raises(InputError, match=r"row 1, column 1 holds 0\.5"):
        load_code(tmp_path / "a.npy")


@needs_reference
def test_every_reference_matrix_gives_its_listed_figures():
    listed = list(csv.DictReader((REFERENCE / "matrices.tsv").read_text().splitlines(), delimiter="\t"))
    assert listed
    for row in listed:
        if "GF(64)" in row["format"]:
            with pytest.raises(InputError, match=r"GF\(64\)"):
                load_code(REFERENCE / row["file"])
            continue
        figures = figures_of(load_code(REFERENCE / row["file"]))
        ours = [figures[name] for name in ("n", "m", "rank", "edges", "four_cycles")]
        assert ours == [int(row[name]) for name in ("n", "m", "rank_gf2", "edges", "four_cycles")], row["file"]

"""awe gemm reads what numpy.savetxt and the csv module write, and numpy.loadtxt reads what it writes."""

import csv
import gzip
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import scipy.io

random = np.random.default_rng(1)


def times_identity(argument, columns, output):
    np.save("identity.npy", np.eye(columns, dtype=np.int8))
    subprocess.run([sys.argv[1], "gemm", argument, "identity.npy", "-o", output], check=True, stdout=subprocess.DEVNULL)


def check(argument, wanted):
    times_identity(argument, wanted.shape[1], "c.npy")
    found = np.load("c.npy")
    assert found.dtype.kind == wanted.dtype.kind and np.array_equal(found, wanted), (argument, found, wanted)


reals = np.ldexp(random.normal(size=(40, 7)), random.integers(-1074, 1020, (40, 7)))
integers = random.integers(-(2**53), 2**53, (40, 7))
for x in (reals, integers, reals + 1j * reals[::-1], reals[:, :1], integers[:1]):
    for delimiter, name in ((" ", "a.txt"), (",", "a.csv.gz"), ("\t", "a.tsv"), (";", "a.csv")):
        np.savetxt(name, x, delimiter=delimiter, header="made by\nNumPy", footer="end")
        check(name, x)
    for name, delimiter in (("c.txt", " "), ("c.csv", ","), ("c.tsv", "\t")):
        times_identity("a.txt", x.shape[1], name)
        assert np.array_equal(np.loadtxt(name, x.dtype, delimiter=delimiter, ndmin=2), x)
        check(name, x)
    times_identity("a.txt", x.shape[1], "c.csv:semicolon")
    check("c.csv", x)

# An output that could pass for a header, row labels or thousands still needs no option.
for rows in (
    [[0, 1], [1, 0]],
    [[0, 5], [1, 6], [2, 7]],
    [[i, 7] for i in range(1200)],
    [[2020, 2021], [5, 6]],
    [[2015, 1990], [5, 6]],
    [[1, 234], [5, 678]],
    [[0.0, 1.0], [1.5, 2.5]],
    [[1.234, 1e-30], [-12.345, 2.125]],
    [[1e-30], [1.125]],
    [[1.125 + 2.125j, 1e-30 + 0j]],
):
    x = np.array(rows)
    np.save("a.npy", x)
    for separator, delimiter in (("comma", ","), ("semicolon", ";"), ("tab", "\t"), ("bar", "|"), ("space", " ")):
        for mark in ("comma", "point"):
            times_identity("a.npy", x.shape[1], f"c.csv:{separator},decimal-{mark}")
            check("c.csv", x)
        assert np.array_equal(np.loadtxt("c.csv", x.dtype, delimiter=delimiter, ndmin=2), x)

# Long enough for characters to straddle the reader's buffers.
x = random.normal(size=(3000, 3))
for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
    for dialect, quoting in (("excel", csv.QUOTE_NONNUMERIC), ("excel-tab", csv.QUOTE_MINIMAL), ("unix", csv.QUOTE_ALL)):
        with open("a.csv", "w", encoding=encoding, newline="") as file:
            rows = [["name", "a, b", 'c "d"', "e\nf"]] + [["\U0001f600\u884c" * 5, *row] for row in x.tolist()]
            csv.writer(file, dialect, quoting=quoting).writerows(rows)
        check("a.csv", x)

scipy.io.mmwrite("a.mtx", integers)
Path("a.mtx").write_text(Path("a.mtx").read_text(), encoding="utf-16")
check("a.mtx", integers)

np.savez("a.npz", format=reals, weights=integers)
for argument, wanted in (("a.npz:format", reals), ("a.npz:weights", integers), ("a.npz:weights.npy", integers)):
    check(argument, wanted)
with zipfile.ZipFile("a.zip", "w") as archive:
    archive.writestr("a.csv", "0,1\n2,3\n")
check("a.zip:lines=2-", np.array([[2, 3]]))
with zipfile.ZipFile("a.zip", "a") as archive:
    archive.writestr("folder/b.csv.gz", gzip.compress(b"0,1\n4,5\n"))
check("a.zip:folder/b.csv.gz:lines=2-", np.array([[4, 5]]))

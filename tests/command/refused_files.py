"""Files of other formats, and packed files that are damaged or unpack to too much, are refused at once and in little memory."""

import gzip
import io
import json
import lzma
import pickle
import resource
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse


def refused(content, cause, name="bad", choice=""):
    Path(name).write_bytes(content)
    command = [sys.argv[1], "gemm", name + choice, name]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 1 and f"{name}: " in result.stderr and cause in result.stderr, (cause, result)
    return result.stderr


def saved(save, *arrays):
    file = io.BytesIO()
    save(file, *arrays)
    return file.getvalue()


def zipped(*names):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in names:
            archive.writestr(name, "1")
    return file.getvalue()


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def endless(start, unit):
    """Four gibibytes, in about four mebibytes."""
    return gzip.compress(start) + gzip.compress(unit * (2**20 // len(unit))) * 4096


x = np.arange(900).reshape(30, 30)
npy, npz = saved(np.save, x), saved(np.savez, x)
packed = gzip.compress(npy)
refused(packed[:-1], "truncated")
refused(flipped(packed, len(packed) - 6), "damaged")
refused(packed + b"and more", "damaged")
refused(gzip.compress(npy[:-1]), "truncated")
refused(gzip.compress(b""), "empty")
refused(gzip.compress(gzip.compress(packed)), "packed more than 2 times")
refused(npz[:-30], "truncated")
refused(flipped(npz, 999), "checksum")
refused(saved(np.savez), "no array")
refused(saved(np.savez, x, x), "more than one array: arr_0, arr_1; choose one with FILE:NAME")
refused(npz, 'no array "x", but arr_0', choice=":x")
refused(zipped("é.npy", "行😀.npy", "a\x1b\x9b\u202e.npy"), ": é, 行😀, a??????; choose")
refused(b"1\n\xe9\xc0\xaf\xed\xa0\x80" + "é".encode() * 40, '"??????' + "é" * 34 + '..."')
refused(npy, "holds one array", choice=":x")
refused(saved(scipy.sparse.save_npz, scipy.sparse.csr_matrix(x)), "scipy.io.mmwrite")

file = io.BytesIO()
with zipfile.ZipFile(file, "w", zipfile.ZIP_LZMA) as archive:
    archive.writestr("a.npy", npy)
refused(file.getvalue(), "only deflate")
file = io.BytesIO()
with tarfile.open(fileobj=file, mode="w:gz") as archive:
    archive.addfile(tarfile.TarInfo("a.mtx"))
refused(file.getvalue(), "tar archive")

# Other formats get their own names, and the recipes that need only NumPy and SciPy are run.
for content, cause in (
    (zipped("[Content_Types].xml", "xl/workbook.xml"), "Excel workbook (.xlsx); save the sheet as CSV"),
    (zipped("mimetype", "META-INF/manifest.xml"), "(.ods)"),
    (zipped("model/data.pkl", "model/data/0"), "PyTorch"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(9), "(.xls)"),
    (b"\x89HDF\r\n\x1a\n" + bytes(9), "HDF5"),
    (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\0", "MATLAB 7.3"),
    (b"PAR1\x15\0", "Parquet"),
    (b"ORC\n\6", "an ORC file"),
    (b"<stata_dta><header><release>118", "Stata"),
    (b"$FL2@(#) SPSS\2\0", "SPSS"),
    (b'<table border="1">\n<tr style="text-align: right;">\n', "HTML"),
    (b"\r\n <HTML>", "HTML"),
    (gzip.compress(b"X\n\0\0\0\3"), ".rds"),
    (b"# Created by Octave\n# name: a\n# type: sparse matrix\n1 1 5\n", "Octave"),
    (b"version https://git-lfs.github.com/spec/v1\nsize 9\n", "Git LFS"),
    (lzma.compress(npy), "xz"),
):
    refused(content, cause)
refused(b"r\2\1\0", "Stata", "a.dta")
refused(bytes(12) + b"\xc2\xea", "SAS", "a.sas7bdat")
for name, content, cause in (
    ("m5.mat", saved(scipy.io.savemat, {"NAME": x}), "MATLAB .mat"),
    ("m4.mat", saved(lambda file: scipy.io.savemat(file, {"NAME": x}, format="4")), "MATLAB 4"),
    ("pickled", pickle.dumps(x), "pickle"),
    ("listed", json.dumps(x.tolist()).encode(), "JSON"),
):
    recipe = refused(content, cause, name).split("with Python: ")[1].replace("FILE", name)
    subprocess.run([sys.executable, "-c", "import json, numpy, pickle, scipy.io; " + recipe], check=True)
    assert np.array_equal(np.load("a.npy"), x)
    Path("a.npy").unlink()

banner = b"%%MatrixMarket matrix coordinate real general\n"
refused(endless(npy, b"\0"), "too long")
refused(endless(banner, b"1"), "longer than 65536")
refused(endless(banner, b"% a comment\n"), "go on for more than 67108864")
refused(endless(banner + b"2 2 9\n", b"1 1 1\n"), "goes on after its 9 entries")
refused(endless(banner + b"100000000 100000000 9\n", b"1 1 1\n"), "this machine has")

refused(endless(b"1,2\n3,4\n", b"5,6,7\n"), "line 3: it has 3 cells")
refused(endless(b'1,2\n"3', b"4,5\n"), "line 2: a quote is not closed")
header = b'{"w":{"dtype":"I8","shape":[30000,30000],"data_offsets":[0,900000000]}}'
refused(gzip.compress(len(header).to_bytes(8, "little") + header), "truncated")
refused(endless((2**32).to_bytes(8, "little") + b"{", b" "), "the limit is 16777216")
refused(gzip.compress(npy.replace(b"(30, 30), }    ", b"(9000, 9000), }")), "truncated")
refused(gzip.compress(banner + b"9000 9000 2\n1 1 1\n"), "truncated")

# A child starts as a copy of this process.
own, children = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
assert children < own + 50_000

# Delimited text is held as it is unpacked, up to its limits.
refused(endless(b"1,2\n", b"# a comment\n"), "go on for more than 67108864")
refused(endless(b"", b"1"), "longer than 67108864")

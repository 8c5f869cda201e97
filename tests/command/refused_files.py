"""Packed files that are damaged, or that unpack to too much, are refused at once and in little memory."""

import gzip
import io
import resource
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import scipy.sparse


def refused(content, cause):
    Path("bad").write_bytes(content)
    result = subprocess.run([sys.argv[1], "gemm", "bad", "bad"], capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 1 and "bad: " in result.stderr and cause in result.stderr, (cause, result)


def saved(save, *arrays):
    file = io.BytesIO()
    save(file, *arrays)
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
refused(saved(np.savez, x, x), "more than one array: arr_0.npy, arr_1.npy")
refused(saved(scipy.sparse.save_npz, scipy.sparse.csr_matrix(x)), "scipy.io.mmwrite")

file = io.BytesIO()
with zipfile.ZipFile(file, "w", zipfile.ZIP_LZMA) as archive:
    archive.writestr("a.npy", npy)
refused(file.getvalue(), "only deflate")
file = io.BytesIO()
with tarfile.open(fileobj=file, mode="w:gz") as archive:
    archive.addfile(tarfile.TarInfo("a.mtx"))
refused(file.getvalue(), "tar archive")

banner = b"%%MatrixMarket matrix coordinate real general\n"
refused(endless(npy, b"\0"), "too long")
refused(endless(banner, b"1"), "longer than 65536")
refused(endless(banner, b"% a comment\n"), "go on for more than 67108864")
refused(endless(banner + b"2 2 9\n", b"1 1 1\n"), "goes on after its 9 entries")
refused(endless(banner + b"100000000 100000000 9\n", b"1 1 1\n"), "this machine has")
refused(gzip.compress(npy.replace(b"(30, 30), }    ", b"(9000, 9000), }")), "truncated")
refused(gzip.compress(banner + b"9000 9000 2\n1 1 1\n"), "truncated")

# A child starts as a copy of this process.
own, children = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
assert children < own + 50_000

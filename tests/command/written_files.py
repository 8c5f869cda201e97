"""awe gemm reads what NumPy and SciPy write, with the values that they read back, and they read what it writes."""

import bz2
import gzip
import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

random = np.random.default_rng(1)
# A build without libbz2 says so.
compressors = {".gz": gzip} | ({} if os.environ.get("AWE_TEST_BZIP2") == "0" else {".bz2": bz2})


def gemm(*arguments, **options):
    subprocess.run([sys.argv[1], "gemm", *arguments, "--check"], check=True, stdout=subprocess.DEVNULL, **options)


def loaded(path, axes):
    """Wide integers have one more axis, of words in two's complement."""
    c = np.load(path)
    if c.ndim == axes:
        return c
    words = c.astype(object)
    words[..., -1] = c[..., -1].astype(np.int64).astype(object)
    return words @ [2 ** (64 * i) for i in range(c.shape[-1])]


def check(path, wanted, **options):
    np.save("identity.npy", np.eye(wanted.shape[-1], dtype=np.int8))
    gemm(path, "identity.npy", "-o", "c.npy", **options)
    found = loaded("c.npy", wanted.ndim)
    assert found.shape == wanted.shape and found.tolist() == wanted.tolist(), (path, wanted.dtype, found, wanted)


def sample(dtype, shape=(5, 5)):
    if np.dtype(dtype).kind in "iu":
        limits = np.iinfo(dtype)
        x = random.integers(limits.min, limits.max, shape, dtype, endpoint=True)
        x.flat[0], x.flat[-1] = limits.min, limits.max
        return x
    x = np.ldexp(random.normal(size=shape), random.integers(-22, 12, shape))
    return (x + 1j * x[::-1] if np.dtype(dtype).kind == "c" else x).astype(dtype)


def read_by_scipy(path):
    x = scipy.io.mmread(path)
    return x.toarray() if scipy.sparse.issparse(x) else x


class Unseekable(io.BytesIO):
    def seek(self, *_):
        raise OSError


for code in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "c8", "c16"):
    x = sample(code, (3, 5))
    for stored in (x, np.asfortranarray(x.astype(">" + code)), x[0]):
        np.save("a.npy", stored)
        check("a.npy", stored)

# Every finite float16, and every byte as a bool.
halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
np.save("a.npy", halves[np.isfinite(halves)].reshape(-1, 2))
check("a.npy", np.load("a.npy"))
np.save("a.npy", np.arange(256, dtype=np.uint8).view(bool).reshape(-1, 2))
check("a.npy", np.arange(256).reshape(-1, 2).clip(0, 1))

a, b = sample("u8", (4, 6)), sample("u8", (6, 3))
for x, y in ((a, b), (a[-1], b), (a, b[:, -1]), (a[-1], b[:, -1]), (sample("i8", (2, 6)), b)):
    np.save("a.npy", x)
    np.save("b.npy", y)
    gemm("a.npy", "b.npy", "-o", "c.npy")
    wanted = np.array(x.astype(object) @ y.astype(object))
    assert np.array(loaded("c.npy", wanted.ndim)).tolist() == wanted.tolist()

x = sample("f8", (300, 70))
for save in (np.savez, np.savez_compressed):
    save("a.npz", weights=x)
    check("a.npz", x)
    check("/dev/stdin", x, input=Path("a.npz").read_bytes())
np.save("a.npy", x)
plain = Path("a.npy").read_bytes()
# A writer that cannot seek, and one that uses the records of archives beyond 4 GiB.
for stream, limit in ((Unseekable(), zipfile.ZIP64_LIMIT), (io.BytesIO(), 9)):
    zipfile.ZIP64_LIMIT = limit
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._a.npy", "about the file")
        archive.writestr("a.npy", plain)
        archive.comment = b"a comment"
    Path("a.npz").write_bytes(stream.getvalue())
    check("a.npz", x)
for module in compressors.values():
    Path("a.packed").write_bytes(module.compress(plain[:9000]) + module.compress(plain[9000:]) + bytes(9))
    check("a.packed", x)

for code in ("i4", "i8", "u1", "u8", "f4", "f8", "c16"):
    x = sample(code)
    forms = [(x, "general"), (np.tril(x) + np.tril(x, -1).T, "symmetric")]
    if code[0] in "fc":
        forms += [(x - x.T, "skew-symmetric"), (x + x.conj().T, "hermitian" if code[0] == "c" else "symmetric")]
    for matrix, symmetry in forms:
        for stored in (matrix, scipy.sparse.coo_matrix(matrix)):
            # SciPy 1.10 writes this one with a diagonal, and cannot read it back.
            if (code, symmetry) == ("c16", "skew-symmetric") and stored is matrix:
                continue
            scipy.io.mmwrite("a.mtx", stored, comment="x" * 70000, symmetry=symmetry)
            check("a.mtx", read_by_scipy("a.mtx"))

repeated = scipy.sparse.coo_matrix((random.normal(size=60), random.integers(0, 4, (2, 60))), (4, 4))
for field in ("real", "pattern"):
    scipy.io.mmwrite("a.mtx", repeated, field=field, symmetry="general")
    check("a.mtx", read_by_scipy("a.mtx"))
    for suffix, module in compressors.items():
        Path("a.mtx" + suffix).write_bytes(module.compress(Path("a.mtx").read_bytes()))
        check("a.mtx" + suffix, read_by_scipy("a.mtx" + suffix))

for code in ("i2", "f8", "c16"):
    x = np.triu(sample(code))
    np.save("a.npy", x)
    np.save("identity.npy", np.eye(5, dtype=np.int8))
    gemm("a.npy", "identity.npy", "-o", "c.mtx", "--coordinate")
    assert scipy.io.mminfo("c.mtx")[2:4] == (np.count_nonzero(x), "coordinate")
    assert np.array_equal(read_by_scipy("c.mtx"), x)

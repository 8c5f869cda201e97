"""NumPy's a @ b is correctly rounded under the preload, and awe gemm agrees with NumPy's files."""

import subprocess
import sys
from fractions import Fraction

import numpy as np

random = np.random.default_rng(1)
exact = np.vectorize(Fraction, otypes=[object])


def spread(rows, columns):
    return np.ldexp(random.normal(size=(rows, columns)), random.integers(-20, 20, size=(rows, columns)))


def through_files(a, b):
    np.save("a.npy", a)
    np.save("b.npy", b)
    subprocess.run([sys.argv[1], "gemm", "a.npy", "b.npy", "-o", "c.npy"], check=True)
    return np.load("c.npy")


a, b = spread(21, 60), spread(60, 17)
rounded = (exact(a) @ exact(b)).astype(float)
for x in (a, np.asfortranarray(a)):
    for y in (b, np.asfortranarray(b)):
        assert np.array_equal(x @ y, rounded)
assert np.array_equal((1j * a) @ b.astype(complex), 1j * rounded)
assert np.array_equal(through_files(a.astype(">f8"), np.asfortranarray(b)), rounded)

a, b = (random.integers(-(2**63), 2**63, size=shape) for shape in ((3, 9), (9, 4)))
words = through_files(a, b).astype(object)
assert np.array_equal(words @ [1, 2**64, 2**128], a.astype(object) @ b.astype(object) % 2**192)

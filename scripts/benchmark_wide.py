"""Races the wide formats, big integers and partial products against their peers, on one thread.

Usage: benchmark_wide.py [--quick] [wide] [small] [big] [objects] [partial]. It needs python-flint,
numpy-quaddtype, xprec and a C compiler. --quick takes small sizes, to show only that everything runs.
"""

import ctypes
import importlib
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import libawe

flint, xprec = importlib.import_module("flint"), importlib.import_module("xprec")
QUAD = importlib.import_module("numpy_quaddtype").QuadPrecDType()
TYPE_CODES = {np.dtype(np.float32): 8, np.dtype(np.float64): 9, np.dtype(xprec.ddouble): 20, QUAD: 21}
IS_QUICK = "--quick" in sys.argv
NORMAL = np.random.default_rng(0).standard_normal

# Runs a product a number of times.
Repeat = Callable[[int], object]


def race(name: str, ours: Repeat, peer: Repeat, target: float | None) -> None:
    """Prints the median times of a call, and our speed over the peer's in the median, worst and best round."""

    def seconds_a_call(repeat: Repeat, calls: int) -> float:
        start = time.perf_counter()
        repeat(calls)
        return (time.perf_counter() - start) / calls

    first = [min(seconds_a_call(x, 1) for _ in range(2)) for x in (ours, peer)]
    calls = [1 + int((2e-4 if IS_QUICK else 5e-3) / seconds) for seconds in first]
    rounds = 1 if IS_QUICK else 11 if sum(first) < 0.5 else 3
    times = [(seconds_a_call(ours, calls[0]), seconds_a_call(peer, calls[1])) for _ in range(rounds)]
    ratios = [theirs / own for own, theirs in times]
    own, theirs = (1e6 * statistics.median(column) for column in zip(*times, strict=True))
    ratio = statistics.median(ratios)
    verdict = "" if target is None else f"  target {target:.2g}{'' if ratio >= target else ', MISSED'}"
    spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"  {name:52} {own:10.2f} {theirs:11.2f} {ratio:7.2f} {spread}{verdict}", flush=True)


def in_python(call: Callable[[], object]) -> Repeat:
    def repeat(calls: int) -> None:
        for _ in range(calls):
            call()

    return repeat


@cache
def c_loops() -> ctypes.CDLL:
    here, library = Path(__file__).parent, Path(libawe.__file__).parent / "lib" / "libawe.so"
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O2", "-shared", "-fPIC", f"-I{here.parent}/include", "-o", f"{folder}/loops.so"]
        subprocess.run(["cc", *flags, here / "benchmark_wide.c", library], check=True)
        return ctypes.CDLL(f"{folder}/loops.so")


def in_c(function: str, a: NDArray[Any], b: NDArray[Any], c: NDArray[Any], *more: Any) -> Repeat:
    """Binds a function of benchmark_wide.c to the product of two contiguous matrices, and runs it once."""
    (m, k), n = a.shape, b.shape[1]
    transa, transb = not a.flags.f_contiguous, not b.flags.f_contiguous
    sizes = [transa, transb, m, n, k, TYPE_CODES[a.dtype], k if transa else m, n if transb else k]
    product = np.array([*sizes, a.ctypes.data, b.ctypes.data], np.int64)
    arguments = [
        x.ctypes.data_as(ctypes.c_void_p) if type(x) is np.ndarray else x for x in (product, c, *more)
    ]
    loop = getattr(c_loops(), function)
    assert loop(1, *arguments) == 0
    return lambda calls: loop(calls, *arguments)


def rounded_in_c(a: NDArray[Any], b: NDArray[Any], dtype: np.dtype[Any]) -> tuple[Repeat, NDArray[Any]]:
    c = np.empty((len(a), b.shape[1]), dtype, order="F")
    one = np.ones(1).astype(dtype if dtype.itemsize == 16 else np.float64)
    return in_c("rounded", a, b, c, TYPE_CODES[dtype], one), c


def normal_in(dtype: Any, rows: int, columns: int) -> NDArray[Any]:
    """Returns a column-major matrix of normally distributed numbers that use every bit of their type."""
    high, middle, low = (NORMAL((columns, rows)).astype(dtype) for _ in range(3))
    small = np.array([2.0**-50]).astype(dtype)
    matrix: NDArray[Any] = (high + high * (middle + low * small) * small).T
    return matrix


def as_arb(x: NDArray[Any]) -> Any:
    """Converts a wide matrix to FLINT's, as the sum of three matrices of doubles."""
    total = flint.arb_mat(*x.shape)
    for _ in range(3):
        part = x.astype(np.float64)
        total, x = total + flint.arb_mat(part.tolist()), x - part.astype(x.dtype)
    return total.mid()


def wide() -> None:
    n = 32 if IS_QUICK else 512
    print(f"Wide formats at n = {n}, against arb_mat at 113 bits in FLINT {flint.__FLINT_VERSION__}")
    flint.ctx.prec = 113
    x, y = (as_arb(normal_in(QUAD, n, n)) for _ in range(2))
    for name, dtype in (
        ("binary128", QUAD),
        ("double-double", xprec.ddouble),
        ("long double", np.longdouble),
    ):
        a, b = normal_in(dtype, n, n), normal_in(dtype, n, n)
        ours = partial(libawe.matmul, a, b)
        error = as_arb(ours()[:1]) - as_arb(a[:1]) * as_arb(b)
        assert all(
            abs(float(entry.mid())) < (1e-17 if dtype is np.longdouble else 1e-29)
            for entry in error.entries()
        )
        race(name, in_python(ours), in_python(lambda: x * y), None if dtype is np.longdouble else 5)


def small() -> None:
    print("Small and thin products, m x n x k, against a loop in __float128")
    long = 100 if IS_QUICK else 1000
    cubes = [(n, n, n) for n in (1, 2, 3, 4, 8, 16, 32)]
    thin = [(1, 1, 8), (1, 1, 100 * long), (long, 1, long), (1, long, long), (long, 4, long), (long, long, 1)]
    for m, n, k in cubes + thin:
        loop = in_c(
            "quad_loop",
            (x := normal_in(QUAD, m, k)),
            (y := normal_in(QUAD, k, n)),
            c := np.empty((n, m), QUAD),
        )
        for name, dtype in (("binary128", QUAD), ("double-double", np.dtype(xprec.ddouble))):
            a, b = (x, y) if dtype == QUAD else (normal_in(dtype, m, k), normal_in(dtype, k, n))
            ours, found = rounded_in_c(a, b, dtype)
            assert dtype != QUAD or np.abs((found - c.T).astype(np.float64)).max() < 1e-28
            race(f"{name}, {m} x {n} x {k}", ours, loop, 1)
    print("Doubles into double-double, against libawe's own FP64 result")
    for m, n, k in [(long, 1, long), (long // 2,) * 3]:
        a, b = normal_in(np.float64, m, k), normal_in(np.float64, k, n)
        both = [rounded_in_c(a, b, np.dtype(dtype)) for dtype in (xprec.ddouble, np.float64)]
        assert np.array_equal(both[0][1].astype(np.float64), both[1][1])
        race(f"{m} x {n} x {k}", both[0][0], both[1][0], None)


def integers(bits: int, *shape: int) -> NDArray[Any]:
    values = [random.getrandbits(bits) * random.choice((-1, 1)) for _ in range(int(np.prod(shape)))]
    return np.array(values, object).reshape(shape)


def big() -> None:
    n = 32 if IS_QUICK else 256
    print(f"Big integers at n = {n}, from and to Python's ints, against FLINT's fmpz_mat without conversions")
    for bits in (128, 200, 256, 384, 512):
        a, b = integers(bits, n, n), integers(bits, n, n)
        x, y = flint.fmpz_mat(a.tolist()), flint.fmpz_mat(b.tolist())
        ours = partial(libawe.matmul, a, b)
        assert flint.fmpz_mat(ours().tolist()) == x * y
        race(f"{bits} bits", in_python(ours), in_python(partial(x.__mul__, y)), 1)


def objects() -> None:
    print("Python's ints, against NumPy's loop over objects")

    def compare(name: str, a: NDArray[Any], b: NDArray[Any], modulus: int | None = None) -> None:
        ours = partial(libawe.matmul, a, b, modulus=modulus) if modulus else partial(libawe.matmul, a, b)
        peer: Callable[[], Any] = (lambda: a @ b % modulus) if modulus else partial(a.__matmul__, b)
        assert np.array_equal(ours(), peer())
        race(name, in_python(ours), in_python(peer), 1 / 1.5)

    long = 100 if IS_QUICK else 10_000
    shapes = [(n, n, n) for n in (1, 2, 4, 6, 8, 16)] + [(1, 1, long), (100, 1, 100), (100, 100, 1)]
    for bits in (8, 70, 500, 14_000):
        for m, n, k in shapes:
            if bits < 1000 or m * n * k <= (8 if IS_QUICK else 512):
                compare(f"{bits} bits, {m} x {n} x {k}", integers(bits, m, k), integers(bits, k, n))
    n = 8 if IS_QUICK else 48
    compare(f"2000 bits, n = {n}", integers(2000, n, n), integers(2000, n, n))
    compare("200,000 bits, n = 6", integers(200 if IS_QUICK else 200_000, 6, 6), integers(200_000, 6, 6))
    compare(f"8 by 14,000 bits, n = {n}", integers(8, n, n), integers(14_000, n, n))
    for bits in (2000, 100_000):
        a = integers(8, n, n)
        a[0, 0] = 2**bits
        compare(f"8 bits and one element of {bits}, n = {n}", a, a)
    a = np.diag(integers(5000, n))
    compare(f"a diagonal of 5000 bits, n = {n}", a, a)
    compare("70 bits, a stack of 1000 with n = 2", integers(70, 1000, 2, 2), integers(70, 1000, 2, 2))
    for size in (2, n):
        compare(
            f"255 bits modulo 2^255 - 19, n = {size}",
            integers(255, size, size),
            integers(255, size, size),
            2**255 - 19,
        )


def partial_products() -> None:
    print("Partial products of normal data, against libawe's rounded product")
    shapes = [(1, 100), (1, 10**4), (1, 10**6), (4, 10**5), (16, 10**5), (64, 10**4), (256, 10**4)]
    for dtype in (np.dtype(np.float64), np.dtype(np.float32)):
        for n, k in shapes[:2] if IS_QUICK else shapes:
            x, y = (NORMAL((n, k)).astype(dtype) for _ in range(2))
            cases = {
                "Gram": (x, x.T),
                "Gram, K strided": ((z := np.asfortranarray(x)), z.T),
                "X Y^T": (x, y.T),
            }
            for name, (a, b) in ({"dot": (x, y.T)} if n == 1 else cases).items():
                total = libawe.partial(a[:, :0], b[:0])
                ours, (peer, c) = in_c("partial", a, b, total.words), rounded_in_c(a, b, dtype)
                assert np.array_equal(total.round().T, c)
                race(f"{dtype} {name}, {n} x {n} x {k}", ours, peer, None if name == "X Y^T" else 1 / 4)


if __name__ == "__main__":
    random.seed(0)
    os.environ["AWE_NUM_THREADS"] = "1"
    suites = {"wide": wide, "small": small, "big": big, "objects": objects, "partial": partial_products}
    print(f"{libawe.info().cpu}. Each row has our microseconds, the peer's, and our speed over its.")
    for suite in [x for x in sys.argv[1:] if x != "--quick"] or suites:
        suites[suite]()

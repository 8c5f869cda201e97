"""Races libawe.matmul against the C call, NumPy and python-flint, in turn, and checks each result.

Usage: benchmark_python.py [N]. It needs python-flint and a C compiler, and also times PyTorch's tensors if it finds those.
"""

import ctypes
import importlib
import importlib.util
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import libawe

SMALL, CALLS, PRIME = 4, 1000, 2**31 - 1

# A loop in C, since ctypes would add more to each call than the package does.
C_CALLS = """
#include <awe_blas.h>
int repeat(int calls, int64_t n, const void* a, aweType_t type, void* c, aweType_t type_of_c) {
  static aweHandle_t handle;
  const int64_t one = 1, zero = 0;
  const double real_one = 1, real_zero = 0;
  int status = handle ? 0 : aweCreateOn(&handle, AWE_BACKEND_CPU, -1);
  while (status == 0 && calls-- > 0) {
    status = type == AWE_TYPE_F64
      ? aweDgemm(handle, AWE_OP_N, AWE_OP_N, n, n, n, &real_one, a, n, a, n, &real_zero, c, n)
      : aweGemmEx(handle, AWE_OP_N, AWE_OP_N, n, n, n, &one, a, type, 0, n, a, type, 0, n, &zero, c, type_of_c, n);
  }
  return status;
}
"""
TYPE_CODES = {"int8": 1, "int32": 4, "int64": 5, "float64": 9}


def compiled_loop() -> Any:
    include, library = (
        Path(__file__).parent.parent / "include",
        Path(libawe.__file__).parent / "lib" / "libawe.so",
    )
    with tempfile.TemporaryDirectory() as folder:
        loop = f"{folder}/loop.so"
        command = [
            "cc",
            "-O2",
            "-shared",
            "-fPIC",
            f"-I{include}",
            "-xc",
            "-",
            "-xnone",
            str(library),
            "-o",
            loop,
        ]
        subprocess.run(command, input=C_CALLS, text=True, check=True)
        repeat = ctypes.CDLL(loop).repeat
    array = (ctypes.c_void_p, ctypes.c_int)
    repeat.argtypes = [ctypes.c_int, ctypes.c_int64, *array, *array]
    return repeat


def seconds_of(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def report_overhead() -> None:
    repeat = compiled_loop()
    torch = importlib.import_module("torch") if importlib.util.find_spec("torch") else None
    print(f"Microseconds at n = {SMALL}: the C call, and the median of what Python adds to it")
    for dtype in ("int8", "int64", "float64"):
        x = np.arange(SMALL**2).reshape(SMALL, SMALL).astype(dtype)
        c = np.zeros_like(libawe.matmul(x, x))
        in_c = partial(
            repeat, CALLS, SMALL, x.ctypes.data, TYPE_CODES[dtype], c.ctypes.data, TYPE_CODES[c.dtype.name]
        )
        assert in_c() == 0 and np.array_equal(c, libawe.matmul(x, x))
        ways = {"NumPy": "matmul(x, x)", "out": "matmul(x, x, out=c)"}
        if dtype != "float64":
            ways |= {"prepared": "matmul(x, p)"}
        if dtype == "int8":
            ways |= {"zero point": "matmul(x, x, zero_a=1)", "for each row": "matmul(x, x, zero_a=z)"}
        if torch:
            ways |= {"PyTorch": "matmul(t, t)"}
        names = {"matmul": libawe.matmul, "x": x, "c": c, "z": x[0], "t": torch and torch.from_numpy(x)}
        names["p"] = libawe.prepare(x if dtype != "float64" else x.astype(int))
        timers = [timeit.Timer(statement, globals=names) for statement in ways.values()]
        rounds = np.array(
            [[seconds_of(in_c), *(timer.timeit(CALLS) for timer in timers)] for _ in range(100)]
        )
        rounds[:, 1:] -= rounds[:, :1]
        own, *added = np.median(rounds, axis=0) / CALLS * 1e6
        print(f"  {dtype:8} {own:5.2f}", *(f"  {way} +{us:.2f}" for way, us in zip(ways, added, strict=True)))


def race(name: str, ours: Callable[[], Any], peer: Callable[[], Any], rounds: int) -> None:
    times = [(seconds_of(ours), seconds_of(peer)) for _ in range(rounds)]
    ratios = [theirs / own for own, theirs in times]
    own, theirs = (1e3 * statistics.median(column) for column in zip(*times, strict=True))
    print(
        f"  {name:44} {own:7.1f} {theirs:8.1f} {statistics.median(ratios):7.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
    )


def report_products(n: int) -> None:
    flint = importlib.import_module("flint")
    random = np.random.default_rng(0)
    print(f"At n = {n} on one thread: libawe's milliseconds, the peer's, and our speed over its")
    for bits in (8, 26, 64):
        a, b = random.integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (2, n, n))
        ours = partial(libawe.matmul, a, b, threads=1)
        # NumPy's result wraps, so a row in Python's integers checks the rest.
        assert np.array_equal((ours().astype(object) % 2**64).astype(np.uint64), (a @ b).view(np.uint64))
        assert np.array_equal(ours()[-1], a[-1].astype(object) @ b.astype(object))
        race(
            f"int64 of {bits} bits, into {ours().dtype}; NumPy {np.__version__}",
            ours,
            partial(np.matmul, a, b),
            3,
        )
    a, b = random.integers(0, PRIME, (2, n, n))
    x, y = (flint.nmod_mat(matrix.tolist(), PRIME) for matrix in (a, b))
    ours = partial(libawe.matmul, a, b, modulus=PRIME, threads=1)
    assert flint.ctx.threads == 1 and flint.nmod_mat(ours().tolist(), PRIME) == x * y
    race(f"modulo 2^31 - 1; python-flint {flint.__version__}", ours, lambda: x * y, 7)


if __name__ == "__main__":
    print(libawe.info().cpu)
    report_overhead()
    report_products(int(sys.argv[1]) if len(sys.argv) > 1 else 1024)

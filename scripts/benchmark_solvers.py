"""Times NumPy's and SciPy's solvers on one thread, on their own BLAS and LAPACK and under `awe run`.

Usage: benchmark_solvers.py AWE [PRELOAD]. AWE is the awe command. PRELOAD adds a column for that value of
LD_PRELOAD, such as another release's libraries. Each figure is the least CPU time of three alternating rounds.
"""

import importlib
import json
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np

ROUNDS = 3


def dense_operations(random: np.random.Generator) -> dict[str, Callable[[], Any]]:
    a = random.standard_normal((800, 800))
    z = random.standard_normal((400, 400)) + 1j * random.standard_normal((400, 400))
    symmetric, hermitian, definite = a + a.T, z + z.conj().T, a + a.T + 800 * np.eye(800)
    stack = random.random((100_000, 3, 3))
    return {
        "`a @ a`": lambda: a @ a,
        "`a @ a`, complex, n = 400": lambda: z @ z,
        "`solve`": lambda: np.linalg.solve(a, a[0]),
        "`inv`": lambda: np.linalg.inv(a),
        "`cholesky`": lambda: np.linalg.cholesky(definite),
        "`qr`": lambda: np.linalg.qr(a),
        "`eigh`": lambda: np.linalg.eigh(symmetric),
        "`eigvalsh`": lambda: np.linalg.eigvalsh(symmetric),
        "`eigh`, complex, n = 400": lambda: np.linalg.eigh(hermitian),
        "`eig`, n = 300": lambda: np.linalg.eig(a[:300, :300]),
        "`svd`": lambda: np.linalg.svd(a),
        "100,000 products, n = 3": lambda: stack @ stack,
        "100,000 inverses, n = 3": lambda: np.linalg.inv(stack),
    }


def sparse_operations(random: np.random.Generator) -> dict[str, Callable[[], Any]]:
    linalg, sparse, solvers = (
        importlib.import_module(f"scipy.{x}") for x in ("linalg", "sparse", "sparse.linalg")
    )
    line = sparse.diags([-1.0, 2.01, -1.0], [-1, 0, 1], (120, 120))
    grid, forces = sparse.kronsum(1.3 * line, line, format="csc"), random.random(120 * 120)
    band, loads = random.random((11, 50_000)), random.random(50_000)
    band[5] += 10
    return {
        "`solve_banded`, n = 50,000, 11 diagonals": lambda: linalg.solve_banded((5, 5), band, loads),
        "`splu`": lambda: solvers.splu(grid).solve(forces),
        "`cg`": lambda: solvers.cg(grid, forces),
        "`gmres`, 10 restarts": lambda: solvers.gmres(grid, forces, maxiter=10),
        "`eigsh`, 4 vectors": lambda: solvers.eigsh(grid, 4, v0=forces, tol=1e-4),
    }


def print_seconds() -> None:
    random = np.random.default_rng(0)
    operations = dense_operations(random) | sparse_operations(random)
    seconds = {
        name: min(timeit.repeat(operation, timer=time.process_time, repeat=2, number=1))
        for name, operation in operations.items()
    }
    print(json.dumps(seconds))


def seconds_under(start: list[str]) -> dict[str, float]:
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1", "AWE_NUM_THREADS": "1", "AWE_BACKEND": "cpu"}
    return dict(
        json.loads(subprocess.check_output([*start, sys.executable, __file__, "--child"], env=variables))
    )


def compare(awe: str, preloads: list[str]) -> None:
    starts = [[], [awe, "run"], *(["env", f"LD_PRELOAD={preload}"] for preload in preloads)]
    rounds = [[seconds_under(start) for start in starts] for _ in range(ROUNDS)]
    print("| Operation | Alone, in ms | Time ratio under `awe run` |" + " With the preload |" * len(preloads))
    print("|---" * (1 + len(starts)) + "|")
    for name in rounds[0][0]:
        alone, *others = (min(times[i][name] for times in rounds) for i in range(len(starts)))
        print(f"| {name} | {1e3 * alone:.1f} |" + "".join(f" {other / alone:.1f} |" for other in others))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print_seconds() if sys.argv[1] == "--child" else compare(sys.argv[1], sys.argv[2:])

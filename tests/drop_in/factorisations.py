"""Prints a hash of each of SciPy's results, on the same data every time."""

import hashlib

import numpy as np
import scipy.linalg as la

random = np.random.default_rng(20)
a, b = random.standard_normal((2, 300, 300))
symmetric = a + a.T
z = a[:150, :150] + 1j * b[:150, :150]
results = {
    "gram": [a @ a.T, a[:1] @ b, a @ b[:, 0], a[0] @ b[0], np.linalg.norm(a[0])],
    "lu": la.lu_factor(a),
    "cholesky": [la.cholesky(a @ a.T + np.eye(300))],
    "solve": [la.solve(a, b), la.solve(a, b[0])],
    "qr": la.qr(a),
    "eigh": la.eigh(symmetric),
    "svd": la.svd(a[:200, :160]),
    "inverse": [la.inv(z)],
    "single": la.lu_factor(a.astype(np.float32)),
    "eig": la.eig(a[:100, :100]),
}
assert abs(a @ results["solve"][0] - b).max() < 1e-9
assert abs(symmetric @ results["eigh"][1] - results["eigh"][1] * results["eigh"][0]).max() < 1e-9
assert abs(z @ results["inverse"][0] - np.eye(150)).max() < 1e-9
for name, arrays in results.items():
    print(name, hashlib.sha256(b"".join(np.asarray(x).tobytes() for x in arrays)).hexdigest()[:16])

"""Prints a hash of each result of NumPy's, SciPy's and, if it is installed, scikit-learn's solvers."""

import hashlib
import importlib.util

import numpy as np
import scipy.linalg as la
import scipy.optimize
import scipy.sparse.linalg as sla
from scipy import sparse

random = np.random.default_rng(34)
n = 200
a, b = random.random((2, n, n)) - 0.5
x = b[0]
symmetric = a + a.T
definite = symmetric + n * np.eye(n)
z = (a + 1j * b)[:100, :100]
single = a.astype(np.float32)
line = sparse.diags([-1.0, 2.01, -1.0], [-1, 0, 1], (40, 40))
grid = (sparse.kron(line, sparse.eye(40)) + 1.3 * sparse.kron(sparse.eye(40), line)).tocsc()
skewed = (grid + sparse.diags([0.3], [1], grid.shape)).tocsc()
f = random.random(1600)
band = random.random((11, 500)) + 10 * (np.arange(11) == 5)[:, None]

results = {
    "solve": [np.linalg.solve(a, b), np.linalg.solve(z, z[0])],
    "inv": [np.linalg.inv(a), np.linalg.inv(b.reshape(-1, 4, 4))],
    "cholesky": [np.linalg.cholesky(definite)],
    "qr": np.linalg.qr(a),
    "eigh": [*np.linalg.eigh(symmetric), *np.linalg.eigh(z + z.conj().T)],
    "eig": [*np.linalg.eig(a[:100, :100]), *np.linalg.eig(z)],
    "svd": [*np.linalg.svd(a[:, :150]), *np.linalg.svd(z)],
    "lstsq": np.linalg.lstsq(a[:, :120], x),
    "pinv": [np.linalg.pinv(a[:, :120])],
    "scipy solve": [la.solve(a, b), la.solve(symmetric, x, assume_a="sym"), la.solve(single, single[0])],
    "lu": la.lu(a),
    "ldl": la.ldl(symmetric),
    "pivoted qr": la.qr(a, pivoting=True),
    "scipy eigh": [*la.eigh(symmetric), *la.eigh(symmetric, definite), *la.eigh(single + single.T)],
    "scipy svd": la.svd(single, lapack_driver="gesvd"),
    "schur": [*la.schur(a[:100, :100]), *la.qz(z, z.T)],
    "sylvester": [la.solve_sylvester(a[:80, :80], b[:80, :80], symmetric[:80, :80])],
    "expm": [la.expm(a[:80, :80])],
    "banded": [la.solve_banded((5, 5), band, f[:500])],
    "splu": [sla.splu(skewed).solve(f)],
    "cg": sla.cg(grid, f),
    "gmres": sla.gmres(skewed, f, maxiter=5),
    "lsqr": sla.lsqr(skewed, f, iter_lim=50)[:1],
    "eigsh": sla.eigsh(grid, 4, v0=f),
    "eigs": sla.eigs(skewed, 3, v0=f, tol=1e-6),
    "svds": sla.svds(skewed, 3, v0=f),
    "l-bfgs": [scipy.optimize.minimize(scipy.optimize.rosen, x[:30], jac=scipy.optimize.rosen_der, method="L-BFGS-B").x],
}
if importlib.util.find_spec("sklearn"):
    from sklearn import decomposition, linear_model

    results |= {
        "ridge": [linear_model.Ridge().fit(a[:, :120], x).coef_],
        "regression": [linear_model.LinearRegression().fit(a[:, :120], x).coef_],
        "lasso": [linear_model.Lasso(1e-4).fit(a[:, :120], x).coef_],
        "pca": [decomposition.PCA(5, svd_solver=way, random_state=0).fit_transform(a) for way in ("full", "randomized")],
        "nmf": [decomposition.NMF(2, init="nndsvd", random_state=0, tol=0.1).fit_transform(abs(a))],
    }

assert abs(a @ results["solve"][0] - b).max() < 1e-9
assert abs(skewed @ results["splu"][0] - f).max() < 1e-9
values, vectors = results["eig"][2:]
assert abs(z @ vectors - vectors * values).max() < 1e-9
for name, arrays in results.items():
    print(f"{name}:", hashlib.sha256(b"".join(np.asarray(x).tobytes() for x in arrays)).hexdigest()[:16])

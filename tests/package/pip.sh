#!/usr/bin/env bash
# pip installs the last commit in each way, and the package is then used outside the checkout.
# Usage: pip.sh LIBRARIES sdist|checkout|git
source "$(dirname "$0")/../support/common.sh"
unset PYTHONPATH
export PYTHONDONTWRITEBYTECODE=1
git clone -q "$root" source
python3 -m venv env
PATH=$work/env/bin:$PATH

# A wheel from an sdist, with CUDA if there is an nvcc.
install_from_sdist() {
  pip install -q build auditwheel patchelf
  python -m build source --outdir dist >log 2>&1 || fail "$(tail -30 log)"
  auditwheel repair dist/*.whl --wheel-dir wheelhouse
  python -m zipfile --list wheelhouse/*manylinux*.whl | tee log
  if grep -E '\.libs/.*\.so|/libcu' log; then fail "the wheel bundles another project's library"; fi
  [[ ! -e $libraries/libawe_cuda.so ]] || grep -q libawe_cuda.so log || fail "the wheel lacks the CUDA plug-in"
  pip install -q wheelhouse/*.whl
}
install_from_checkout() { AWE_CUDA=OFF pip install -q ./source; }
install_from_git() { AWE_CUDA=OFF pip install -q "git+file://$work/source"; }

"install_from_$2"
mv source/tests/python tests
rm -rf source
package=$(python -c 'import libawe; print(libawe.__path__[0])')
if objdump -p "$package"/{*.so,lib/*,bin/*} | grep NEEDED | grep -vE ' (lib(awe|c|m|dl|rt|pthread)\.so|ld-linux)'; then
  fail "the package needs more than glibc"
fi
awe --version | grep -F "$(python -c 'import importlib.metadata as m; print(m.version("libawe"))')"
awe selftest
awe info | grep -E '^LAPACK +3\.' || fail "the package lacks LAPACK"
python -m libawe run --report -c 'import numpy; numpy.linalg.inv([[2.0]])' 2>&1 | grep -w dgesv || fail "NumPy's LAPACK is not replaced"
for project in LAPACK fmt nlohmann_json CLI11 ZLIB nanobind robin-map gcc-runtime; do
  grep -qir copyright "$package"-*.dist-info/licenses/third-party/$project || fail "the licence of $project is missing"
done

pip install -q pytest hypothesis array-api-strict ml_dtypes pandas scipy mypy
python -m pytest -q -p no:cacheprovider tests
# A user's type checker sees the package's types.
if mypy -c 'import libawe; libawe.matmul(1, 1, direction="left")' >log; then fail "mypy takes any direction"; fi
grep arg-type log || fail "$(<log)"

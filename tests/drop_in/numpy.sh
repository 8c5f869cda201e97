#!/usr/bin/env bash
# NumPy and SciPy under the preload, with the Python that the second argument names.
source "$(dirname "$0")/../support/common.sh"
"$2" -c 'import scipy, threadpoolctl' 2>/dev/null || needs "SciPy and threadpoolctl for $2"

preloaded "$2" "$here/numpy_product.py" "$libraries/../bin/awe" 2>log || fail "$(tail log)"
served aweDgemm 4
served aweZgemm 1

for scenario in flags address_limit thread_limit beside_threadpoolctl kept_memory; do
  preloaded "$2" "$here/python_host.py" $scenario 2>log || fail "$scenario: $(tail log)"
  served aweDgemm 2
done
# Only a NumPy that is linked to libblas.so.3 can have ours as its only BLAS.
if [[ $2 == /usr/bin/python3 ]]; then
  LD_LIBRARY_PATH=$libraries/awe-blas:$system/lapack AWE_NUM_THREADS=3 "$2" "$here/python_host.py" thread_limit_alone || fail thread_limit_alone
fi
for scenario in imports in_place lapack_error; do
  preloaded "$2" "$here/python_host.py" $scenario >with 2>log || fail "$scenario: $(tail log)"
done
# MKL's own words for the error vary from run to run.
diff <("$2" "$here/python_host.py" lapack_error | grep NumPy:) <(grep NumPy: with) || fail "NumPy's handler is not in charge"

#!/usr/bin/env bash
# On the reference LAPACK, SciPy's results depend on neither threads, kernel nor the BLAS behind the preload.
source "$(dirname "$0")/../support/common.sh"
python=$2
"$python" -c 'import scipy' 2>/dev/null || needs "SciPy for $python"
lapack=$system/lapack openblas=$system/openblas-pthread
for library in "$lapack/liblapack.so.3" "$system/blas/libblas.so.3" "$openblas/libblas.so.3"; do needs "$library"; done

# hashes BLAS VARIABLES...: OpenBLAS has a LAPACK of its own, so the reference is loaded before it.
hashes() {
  LD_LIBRARY_PATH=$lapack:$1 env LD_PRELOAD="${shim-$libraries/libawe_blas.so} $lapack/liblapack.so.3" "${@:2}" \
    "$python" "$here/factorisations.py" 2>log
  if grep . log >&2; then fail "libawe has warned" >&2; fi
}

shim='' hashes "$libraries/awe-blas" AWE_NUM_THREADS=1 >alone
cat alone
hashes "$system/blas" AWE_NUM_THREADS=3 AWE_CPU_KERNEL=portable | diff alone - || fail "on the reference BLAS"
hashes "$openblas" AWE_NUM_THREADS=2 | diff alone - || fail "on OpenBLAS"
if grep -qw avx2 /proc/cpuinfo; then hashes "$openblas" AWE_CPU_KERNEL=avx2 | diff alone - || fail "with AVX2"; fi

# With GEMM alone, every one of them shows which BLAS is behind.
hashes "$openblas" AWE_BLAS_ROUTINES=gemm >only_gemm
if grep -Fxf alone only_gemm; then fail "AWE_BLAS_ROUTINES=gemm serves more than GEMM"; fi

#!/usr/bin/env bash
# Netlib's Level 3 testers, Fortran and CBLAS, with their error exits. The second argument is the unit.
source "$(dirname "$0")/../support/common.sh"
needs "$system/blas/xblat3d"
needs "$system/blas/libblas.so.3"
export LD_LIBRARY_PATH=$system/blas AWE_UNIT=$2
unit=${2/auto/int8}

for x in s d c z; do
  preloaded "$system/blas/xblat3$x" <"$system/blas/${x}blat3.in" 2>log
  grep -q "${x^}GEMM  *PASSED THE TESTS OF ERROR-EXITS" "${x}blat3.out" || fail "${x}gemm_'s error exits"
  grep -q "${x^}GEMM  *PASSED THE COMPUTATIONAL TESTS" "${x}blat3.out" || fail "${x}gemm_'s results"
  served "awe${x^}gemm.*unit=$unit" 10000

  preloaded "$system/blas/x${x}cblat3" <"$system/blas/${x}in3" >report 2>log
  [[ $(grep -c "cblas_${x}gemm *PASSED" report) == 3 ]] || fail "cblas_${x}gemm: $(grep -i gemm report)"
  served "awe${x^}gemm.*unit=$unit" 20000
done

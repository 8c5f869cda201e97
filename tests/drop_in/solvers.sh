#!/usr/bin/env bash
# Under awe run, the solvers of the Python that the second argument names have the same bits for any kernel of its own
# BLAS or of libawe's, and for any number of threads.
source "$(dirname "$0")/../support/common.sh"
needs "$libraries/libawe_lapack.so"
run=("$libraries/../bin/awe" run "$2" "$here/solvers.py")

AWE_LOG=summary "${run[@]}" >hashes 2>log || fail "$(tail log)"
cat hashes
grep -w dgesv log || fail "LAPACK is not served: $(<log)"
if grep -E 'warning:|passed on' log; then fail "not everything is served"; fi

same() { env "$@" "${run[@]}" | diff hashes - || fail "with $*"; }
same OPENBLAS_CORETYPE=Prescott MKL_ENABLE_INSTRUCTIONS=SSE4_2 {OPENBLAS,MKL}_NUM_THREADS=1 AWE_CPU_KERNEL=portable
same OPENBLAS_CORETYPE=Nehalem AWE_NUM_THREADS=3
if grep -qw avx2 /proc/cpuinfo; then same OPENBLAS_CORETYPE=Haswell AWE_CPU_KERNEL=avx2; fi
if "${run[@]:2}" | grep -Fxf hashes; then fail "those have the same bits without libawe"; fi

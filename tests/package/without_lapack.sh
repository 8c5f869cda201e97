#!/usr/bin/env bash
# A build refuses a LAPACK that is missing or unfit, says why, and goes on without it.
source "$(dirname "$0")/../support/common.sh"
needs ninja

# refuses REASON OPTIONS...
refuses() {
  cmake -S "$root" -B build -G Ninja -DAWE_{CUDA,FORTRAN,TESTS,TOOLS}=OFF "${@:2}" >log 2>&1 || fail "$(<log)"
  tr -s ' \n' ' ' <log | grep -E "Building without libawe_lapack.so, because .*$1" >/dev/null || fail "no \"$1\" in: $(<log)"
  ninja -C build -t commands awe_products >steps
  grep -q libawe_blas steps && ! grep libawe_lapack steps || fail "the build's steps, for $1"
}
archive() {
  cc -O2 -c -xc - -o routine.o "${@:3}" <<<"$2"
  ar rc "$1.a" routine.o
}

archive fit 'double f_(double x, double y) { return x * y; }'
archive fused 'double f_(double x, double y) { return __builtin_fma(x, y, x); }' $([[ $(uname -m) != x86_64 ]] || echo -mfma)
archive printing 'void _gfortran_st_write(void); void f_(void) { _gfortran_st_write(); }'
tar czf other.tar.gz routine.o

refuses "lacks liblapack_pic.a.* needs gfortran" -DAWE_LAPACK_NARROW="$PWD/fit.a" -DAWE_LAPACK_WIDE=OFF -DAWE_GFORTRAN=OFF
refuses "fused.a has fused multiply-adds" -DAWE_LAPACK_WIDE="$PWD/fused.a"
refuses "needs libgfortran's _gfortran_st_write" -DAWE_LAPACK_WIDE="$PWD/printing.a"
refuses "could not be fetched" -DAWE_GFORTRAN=true -DAWE_LAPACK_SOURCE="$PWD/nonesuch.tar.gz"
refuses "is not a release of LAPACK" -DAWE_LAPACK_SOURCE="$PWD/other.tar.gz"

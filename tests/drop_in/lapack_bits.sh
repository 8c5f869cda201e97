#!/usr/bin/env bash
# A Fortran program's factorisations have the same bits for any host LAPACK, integer width, kernel, thread count and libm.
# Given the libraries of a build for AArch64 as the second argument, this compares that processor's bits too.
source "$(dirname "$0")/../support/common.sh"
reference=$system/lapack/liblapack.so.3 openblas=$system/libopenblas.so.0 openblas64=$system/libopenblas64.so.0
for file in gfortran "$libraries/libawe_lapack.so" "$reference" "$openblas" "$openblas64"; do needs "$file"; done
run=("$libraries/../bin/awe" run)

for type in S D C Z; do
  gfortran -O1 -D$type -c "$here/factorisations.F90" -o narrow.o
  gfortran narrow.o "$openblas" -o narrow
  gfortran -O1 -D$type -fdefault-integer-8 "$here/factorisations.F90" "$openblas64" -o wide
  "${run[@]}" ./narrow >hashes
  sed "s/^ */${type,}/" hashes
  (($(wc -l <hashes) == 11)) || fail "the program has stopped early"
  if ./narrow | grep -Fxf hashes; then fail "OpenBLAS has the same bits, so the hashes show nothing"; fi

  same() { env "${@:2}" | diff hashes - || fail "$type $1"; }
  same "with 64-bit integers, on three threads" AWE_NUM_THREADS=3 "${run[@]}" ./wide
  same "on the portable kernel, with libm's code for old CPUs" AWE_CPU_KERNEL=portable \
    GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2 "${run[@]}" ./narrow
  if grep -qw avx2 /proc/cpuinfo; then same "with AVX2" AWE_CPU_KERNEL=avx2 OPENBLAS_CORETYPE=Nehalem "${run[@]}" ./narrow; fi
  # The system's shared LAPACK reaches our BLAS with none of libawe_lapack.so's code. Its complex modulus is libm's.
  if [[ $type == [SD] && $(uname -m) == x86_64 && $(realpath "$reference") == *.$("${run[0]}" info | awk '/^LAPACK/ { print $2 }') ]]; then
    gfortran narrow.o "$reference" -o on_reference
    same "on the system's reference LAPACK" LD_LIBRARY_PATH="$libraries/awe-blas:$system/lapack" ./on_reference
  fi
  if [[ -n ${2:-} ]]; then
    aarch64-linux-gnu-gfortran -O1 -D$type "$here/factorisations.F90" -L"$2" -lawe_lapack -Wl,-rpath,"$2" -static-libgfortran -o for_arm
    same "on AArch64" qemu-aarch64 ./for_arm
  fi
done

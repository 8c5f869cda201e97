#!/usr/bin/env bash
# The examples, built outside the checkout against a tree that has been moved: the .deb's, or else the installed one.
source "$(dirname "$0")/../support/common.sh"
has_fortran=$2
needs pkg-config

if command -v dpkg-deb >/dev/null; then
  cpack --config "$libraries/../CPackConfig.cmake" -B packages >log || fail "$(cat log)"
  tar tzf packages/*.tar.gz | grep 'include/awe_blas.h$'
  dpkg-deb --extract packages/*.deb unpacked
  dpkg-deb --control packages/*.deb control
  mkdir -p unpacked{"$system",/etc/alternatives,/var/lib/dpkg/alternatives,/var/log}
  in_root() { DPKG_ROOT=$PWD/unpacked "$@"; }
  in_root control/postinst configure
  in_root update-alternatives --query "libblas.so.3-${system##*/}" | tr '\n' ' ' >log
  grep -qE 'Alternative: /usr/.*/awe-blas/libblas.so.3 Priority: 5' log || fail "libblas.so.3 is not offered: $(<log)"
  in_root control/prerm remove
  [[ ! -L unpacked$system/libblas.so.3 ]] || fail "the alternative outlives the package"
else
  cmake --install "$libraries/.." --prefix unpacked/usr >log
fi
mv unpacked/usr moved
examples=moved/share/doc/awe/examples

moved/bin/awe info | tee info
for project in fmt nlohmann_json CLI11 gcc-runtime; do
  grep -qir copyright "moved/share/doc/awe/third-party/$project" || fail "the licence of $project is missing"
done
if [[ -e $libraries/libawe_lapack.so ]]; then
  grep -qE '^LAPACK +3\.' info || fail "the installed command does not find LAPACK"
  grep -qr 'University of Tennessee' moved/share/doc/awe/third-party/LAPACK || fail "the licence of LAPACK is missing"
  [[ $(moved/bin/awe run printenv LD_PRELOAD) == "$PWD/moved/lib/libawe_lapack.so:$PWD/moved/lib/libawe_blas.so" ]] ||
    fail "awe run does not preload the installed libraries"
fi
ldd moved/bin/awe moved/lib/libawe_blas.so >log
[[ $(grep -c "libawe.so.0 => $work/moved" log) == 2 ]] || fail "the installed tree does not find its own library"

cmake -S $examples -B with-cmake -DCMAKE_PREFIX_PATH="$work/moved" -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON >log
cmake --build with-cmake >log
with-cmake/int8_gemm

read -ra flags < <(PKG_CONFIG_PATH=moved/lib/pkgconfig pkg-config --cflags --libs awe)
cc -std=c99 -pedantic-errors $examples/exact_dgemm.c "${flags[@]}" -o from-c
LD_LIBRARY_PATH=moved/lib ./from-c

((has_fortran)) || exit 0
needs gfortran
with-cmake/fortran_gemm
gfortran -fdefault-integer-8 -std=f2018 moved/include/awe_blas.f90 $examples/fortran_gemm.f90 "${flags[@]}" -o from-fortran
LD_LIBRARY_PATH=moved/lib ./from-fortran

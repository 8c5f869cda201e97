#!/usr/bin/env bash
# A name of BLAS means what it means in the caller's own library, even if that is no BLAS.
source "$(dirname "$0")/../support/common.sh"

# program NAME FLAG LIBRARIES...: a client of that kind, linked to a library of that kind.
program() {
  cc -O2 -fPIC -shared "-D$2" "$here/other_blas.c" -o "lib$2.so" -ldl
  cc "-D$2" "$here/blas_host.c" "$here/other_client.c" -Wl,--no-as-needed "$PWD/lib$2.so" "${@:3}" -o "$1" -ldl
}
prints() { [[ $("${@:2}" 2>log) == "$1" ]] || fail "${*:2} prints \"$("${@:2}")\", not \"$1\""; }

program f2c F2C
prints "any 25 5 30+0i -10+28i 25" preloaded ./f2c any
prints "any -1 -1 -2-2i -2-2i -1" preloaded env AWE_BLAS_ROUTINES=gemm ./f2c any
prints "any 25 5 30+0i -10+28i 25" preloaded env AWE_BLAS_ROUTINES=nonesuch ./f2c any
[[ $(grep -c 'AWE_BLAS_ROUTINES=nonesuch has no meaning' log) == 1 ]] || fail "a bad variable is not named once"

program foreign FOREIGN
prints "any 10.5 208 828" preloaded ./foreign any

cc -fPIC -shared -DWIDE "$here/other_blas.c" -o libwide.so
program narrow_trampoline TRAMPOLINE
program wide_trampoline TRAMPOLINE "$PWD/libwide.so"
for library in libawe_blas.so awe-blas/libblas.so.3; do
  prints "32 1 1" ./narrow_trampoline "$libraries/$library"
  prints "64 1 0" ./wide_trampoline "$libraries/$library"
done

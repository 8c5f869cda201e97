#!/usr/bin/env bash
# Two copies of the shim in one process, or the shim and our libblas.so.3, do not hand a call back and forth.
source "$(dirname "$0")/../support/common.sh"
needs "$system/blas/libblas.so.3"

# It opens its arguments, globally if they start with a +. Then it makes a good and a bad call through each, and
# through the global scope.
cat >host.c <<'C'
#include <dlfcn.h>
#include <stdio.h>
typedef void Gemv(const char*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*);
int main(int count, char** files) {
  void* scopes[8] = {dlopen(NULL, RTLD_NOW)};
  for (int i = 1; i < count; ++i)
    if (!(scopes[i] = dlopen(files[i] + (*files[i] == '+'), RTLD_NOW | (*files[i] == '+' ? RTLD_GLOBAL : 0)))) return 1;
  for (int i = 0; i < count; ++i) {
    Gemv* gemv = (Gemv*)dlsym(scopes[i], "dgemv_");
    int one = 1;
    double two = 2, three = 3, y = 1;
    if (!gemv) continue;
    gemv("N", &one, &one, &two, &three, &one, &three, &one, &two, &y, &one);
    gemv("X", &one, &one, &two, &three, &one, &three, &one, &two, &y, &one);
    printf("%g ", y);
  }
}
C
cc host.c -o host -ldl
cc host.c -Wl,--no-as-needed "$system/blas/libblas.so.3" -o linked_host -ldl
shim=$libraries/libawe_blas.so copy=$work/renamed.so whole=$libraries/awe-blas/libblas.so.3
cp "$shim" "$copy"

# gives RESULTS VARIABLES... PROGRAM FILES...: with one report of the bad argument for each result.
gives() {
  timeout 10 env LD_LIBRARY_PATH="$libraries" "${@:2}" >out 2>log || fail "${*:2} ends with status $?: $(tail -3 log)"
  [[ $(<out) == "$1 " && $(grep -c DGEMV log) == $(wc -w <out) ]] || fail "${*:2} prints $(cat out log)"
}

gives "20" LD_PRELOAD="$shim $copy" ./host
gives "20 20" ./host "$shim" "$copy"
gives "20 20 20" ./host "+$shim" "+$copy"
gives "20 20" LD_PRELOAD="$shim" ./host "$copy"
gives "20 20" LD_PRELOAD="$shim" ./host "+$copy"
gives "20 20" LD_PRELOAD="$shim" ./host "$whole"
gives "20 20 20" ./host "$shim" "$whole" "$copy"
for preloads in "$shim" "$shim $copy"; do
  for blas in "$system/blas" "$libraries/awe-blas"; do
    gives "20" LD_LIBRARY_PATH="$blas:$libraries" LD_PRELOAD="$preloads" ./linked_host
  done
done

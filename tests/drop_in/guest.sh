#!/usr/bin/env bash
# The BLAS names neither hang nor abort, whatever the program's other threads are doing.
source "$(dirname "$0")/../support/common.sh"
needs "$system/blas/libblas.so.3"
export AWE_NUM_THREADS=3

cc -O1 -rdynamic "$here/guest.c" "$system/blas/libblas.so.3" -o guest -pthread -ldl
cc -shared -fPIC -DWAITING "$here/guest.c" -o waiting.so
# mock FUNCTION FLAGS...: a library whose one function counts its calls, and returns 0.
mock() { cc -shared -fPIC -xc - -o "$1.so" "${@:2}" <<<"int questions; int $1(void) { return ++questions, 0; }"; }
mock omp_in_parallel -Wl,--hash-style=sysv
mock cuPointerGetAttributes
mock bystander

# passes VARIABLES... ./guest ARGUMENTS...: under the preload, and on libblas.so.3.
passes() {
  env LD_LIBRARY_PATH="$system/blas" LD_PRELOAD="$libraries/libawe_blas.so" "$@" 2>log || fail "preloaded, $* ends with status $?: $(tail -3 log)"
  env LD_LIBRARY_PATH="$libraries/awe-blas" "$@" 2>log || fail "alone, $* ends with status $?: $(tail -3 log)"
}
# With a plug-in named, each call of Level 3 looks whether NVIDIA's driver has come. SMALL=1 keeps the calls too small
# to gain from a GPU, so that none tries to load that plug-in.
may_have_a_gpu=(AWE_BACKEND=auto AWE_CUDA_PLUGIN=nonesuch)

passes ./guest cancelled
passes AWE_LOG=1 AWE_BLAS_ROUTINES=nonesuch AWE_UNIT=nonesuch ./guest cancelled
LD_LIBRARY_PATH=$libraries/awe-blas ./guest cancelled with_a_bad_argument 2>log || fail "a cancelled thread's bad argument: $(tail -3 log)"
grep -q "argument 2 of DGEMV" log || fail "a cancelled thread's bad argument is not reported"

passes ./guest coming_late ./omp_in_parallel.so
passes "${may_have_a_gpu[@]}" ./guest coming_late ./cuPointerGetAttributes.so
for library in bystander omp_in_parallel cuPointerGetAttributes; do
  passes "${may_have_a_gpu[@]}" SMALL=1 ./guest unloading "./$library.so"
done
passes ./guest forking

if [[ $(getconf GNU_LIBC_VERSION) < "glibc 2.35" ]]; then
  echo "This glibc cannot be read without its locks"
  exit
fi
passes ./guest listing
passes ./guest constructing ./waiting.so
passes ./guest coming_beside_a_constructor ./omp_in_parallel.so
passes "${may_have_a_gpu[@]}" ./guest coming_beside_a_constructor ./cuPointerGetAttributes.so
passes "${may_have_a_gpu[@]}" SMALL=1 ./guest listing

#!/usr/bin/env bash
# The cuBLAS shim on the simulated device. Further arguments: the simulator's folder, and that of the clients.
source "$(dirname "$0")/../support/common.sh"
simulator=$2 clients=$3

objdump -T "$clients/cublas_client" >symbols
grep -q 'libcublas\.so\.[0-9]*)* *cublasGemmEx$' symbols || fail "the client has no versioned symbols"

# run [VARIABLE=value]... PROGRAM...
run() {
  env LD_LIBRARY_PATH="$simulator" LD_PRELOAD="$libraries/libawe_cublas.so" AWE_CUDA_PLUGIN="$simulator/libawe_cuda.so" \
    AWE_LOG=1 AWE_SIMULATOR_REPORT=1 "$@" >report 2>log || fail "$* ended badly: $(tail -3 log)"
  grep -q '^0 objects are left' log || fail "$*: $(grep 'objects are left' log)"
}

# has FILE COUNT PATTERN
has() { [[ $(grep -c -- "$3" "$1") == "$2" ]] || fail "expected $2 of '$3' in: $(cat report log)"; }

# These products are small, so they are worth serving only on a GPU that has no INT8 unit.
for program in "$clients/cublas_client" "$clients/cublas_loader $clients/libcublas_plug_in.so"; do
  # shellcheck disable=SC2086
  run AWE_SIMULATE=later AWE_SHIM_FLOAT=1 $program
  has report 14 ' 0 exact$'
  has report 1 '^null-beta 7'
  has log 15 'served: '
  has log 13 'served: libawe knows of no INT8 unit'
  has log 1 '^cublasGemmEx was called 1 times'
  has log 1 '^cublasDestroy_v2 was called 1 times'
done

# Where INT8 is faster, only what cuBLAS refuses is served.
run AWE_SIMULATE=sm_100 "$clients/cublas_client"
has log 1 'served: cuBLAS refuses this alignment'
has log 2 'served: cuBLAS has refused it'
has report 13 ' 0 exact$'
has report 1 '^cublasDgemm 0 wrong'
has log 1 '^cublasGemmEx was called 5 times'
has log 1 '^cublasGemmBatchedEx_64 was called 1 times'

run AWE_SIMULATE=sm_80 AWE_SHIM=always "$clients/cublas_client"
has log 14 'served: AWE_SHIM=always'
has report 13 ' 0 exact$'

run AWE_SHIM=off "$clients/cublas_client"
has log 15 'passed on: AWE_SHIM=off'
has log 1 '^cublasGemmEx was called 5 times'
has log 1 '^cublasLtMatmul was called 3 times'

run AWE_CUDA_PLUGIN=/nonesuch "$clients/cublas_client"
has log 14 'passed on: .*cannot be loaded'

# framework NAME INTEGER_CALLS FLOATING_CALLS. Floating point is exact only when it is served.
framework() {
  run AWE_SHIM=always AWE_CLIENT="$1" AWE_SHIM_FLOAT=1 "$clients/cublas_loader" "$clients/libframeworks.so"
  has report $(($2 + $3)) ' 0 exact$'
  has log $(($2 + $3)) 'served: '
  run AWE_SHIM=always AWE_CLIENT="$1" "$clients/cublas_loader" "$clients/libframeworks.so"
  has report "$2" ' 0 exact$'
  has log "$2" 'served: '
  has log "$3" 'passed on: floating point needs'
}
framework pytorch 6 0
framework cupy 1 14
framework ctranslate2 1 2
framework cublas_lt 0 2
has log 3 'passed on: it is not a plain'
framework cublas_lt_more 0 1
has log 1 'passed on: libawe has no product of these types'

run AWE_SHIM=always "$clients/cublas_loader" "$clients/libcublas_stub.so"
has log 1 'served: '
run AWE_SHIM=off "$clients/cublas_loader" "$clients/libcublas_stub.so"
has log 1 '^cublasGemmEx was called 1 times'

[[ $(LD_PRELOAD=$libraries/libawe_cublas.so "$clients/cublas_loader") == 'status 1' ]] || fail "without cuBLAS"

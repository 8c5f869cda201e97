#!/usr/bin/env bash
# The shipped plug-in finds NVIDIA's own libraries, and says what is wrong where it cannot use them.
source "$(dirname "$0")/../support/common.sh"
major=$2
export AWE_CUDA_PLUGIN=$libraries/libawe_cuda.so
awe=$libraries/../bin/awe

# With no device to be seen, the runtime is the one that refuses.
if CUDA_VISIBLE_DEVICES='' "$awe" plan --backend cuda >log 2>&1; then fail "it found a GPU"; fi
grep -E 'cudaGetDeviceCount failed: .*CUDA' log || fail "$(<log)"

refuses() {
  if LD_LIBRARY_PATH=$work "$awe" plan --backend cuda >log 2>&1; then fail "it found a GPU"; fi
  grep "the CUDA libraries cannot be loaded: .*$1" log || fail "$(<log)"
  LD_LIBRARY_PATH=$work "$awe" plan --backend auto | grep '^back end   cpu' || fail "auto does not take the CPU"
}

echo 'no library' >"libcublasLt.so.$major"
refuses "libcublasLt.so.$major"
echo 'int cublasLtCreate;' | cc -shared -xc - -o "libcublasLt.so.$major"
refuses 'undefined symbol: cublasLt'

# A copy beside the plug-in comes before the toolkit's.
cp "$AWE_CUDA_PLUGIN" .
if env -u LD_LIBRARY_PATH AWE_CUDA_PLUGIN="$work/libawe_cuda.so" "$awe" plan --backend cuda >log 2>&1; then fail "it found a GPU"; fi
grep 'undefined symbol: cublasLt' log || fail "the plug-in does not look beside itself: $(<log)"

# NVIDIA's wheels come before that, in a program that has loaded a module from beside them, but not before LD_LIBRARY_PATH.
mkdir -p site-packages/numpy "site-packages/nvidia/cu$major/lib"
echo 'int module;' | cc -shared -xc - -o site-packages/numpy/module.so
echo 'no library' >"site-packages/nvidia/cu$major/lib/libcublasLt.so.$major"
export LD_PRELOAD=$work/site-packages/numpy/module.so
env -u LD_LIBRARY_PATH "$awe" plan --backend cuda >log 2>&1 || true
grep "cannot be loaded: .*site-packages/nvidia/cu$major" log || fail "the plug-in passes over the wheel: $(<log)"
refuses 'undefined symbol: cublasLt'

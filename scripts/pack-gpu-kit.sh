#!/usr/bin/env bash
# Copies everything that tests/gpu_kit/run.sh needs from a build into a folder that can be moved to another
# machine.
#
# Usage: pack-gpu-kit.sh BUILD_FOLDER KIT_FOLDER
set -euo pipefail
root=$(realpath "$(dirname "$0")/..") build=$1 kit=$2

[[ -e $build/lib/libawe_cuda.so ]] || { echo "The GPU kit needs a build with nvcc 12.9 or later."; exit 1; }
[[ ! -e $kit || -e $kit/run.sh ]] || { echo "$kit exists, and is no earlier kit."; exit 1; }
rm -rf "$kit"
mkdir -p "$kit"/{bin,lib/plain-fp4,tests,python/libawe}
cp "$root"/tests/gpu_kit/{run.sh,frameworks.py} "$root/LICENSE" "$kit"

cp "$build/bin/awe" "$kit/bin"
cp -P "$build"/lib/libawe*.so* "$kit/lib"
cp "$build/tests/gpu_kit/libawe_cuda.so" "$kit/lib/plain-fp4"
cp "$root"/python/libawe/*.py "$build"/python/libawe/_native.*.so "$kit/python/libawe"
cp -r "$root/tests/data" "$kit/tests"
ln -s ../../bin ../../lib "$kit/python/libawe"
for suite in conformance backends; do
  cp "$build/tests/${suite}_test" "$kit/tests"
  for file in "$root/tests/$suite"/*.cpp; do echo "$suite $(basename "$file" .cpp)"; done
done >"$kit/tests/suites.txt"
find "$kit" -type f \( -name '*.so*' -o -name '*_test' -o -name awe \) -exec strip --strip-unneeded {} +

echo "$("$kit/bin/awe" --version), commit $(git -C "$root" describe --always --dirty 2>/dev/null || echo unknown)" >"$kit/version.txt"
echo "The kit is $kit, of $(du -sm --apparent-size "$kit" | cut -f1) MiB. On a machine with a GPU, start its run.sh."

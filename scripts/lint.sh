#!/usr/bin/env bash
# Runs clang-format, clang-tidy and ruff on every source file, tests included, and mypy on the Python package
# and scripts. It also checks the layering of includes. With --format, it reformats the sources instead.
set -euo pipefail
cd "$(dirname "$0")/.."

mapfile -t sources < <(find include src kernels python tools tests examples -regex '.*\.\(h\|c\|hpp\|cpp\|cuh\|cu\)')
export RUFF_NO_CACHE=true
if [[ ${1:-} == --format ]]; then
  build-python/bin/ruff format python scripts tests/python tests/gpu_kit
  exec clang-format -i "${sources[@]}"
fi
clang-format --dry-run --Werror "${sources[@]}"

# A folder may include only from itself and from lower layers. The layers are listed here from the bottom, and
# in docs/architecture.md from the top.
layers='kernels/common kernels/floating kernels/cpu,kernels/cuda src/support src/host src/report,src/catalog src/plan src/gpu src/backend'
layers+=' src/survey,src/cpu,src/cuda src/wide src/api src/routines src/shim'
grep -rE '^#include "' src kernels | awk -F'[:"]' -v layers="$layers" '
  function folder(path, names) { split(path, names, "/"); return names[1] "/" names[2] }
  BEGIN { for (i = split(layers, rows, " "); i > 0; --i) for (j = split(rows[i], row, ","); j > 0; --j) layer[row[j]] = i }
  $3 != "awe_blas.h" && folder($3) != folder($1) && !(layer[folder($3)] > 0 && layer[folder($3)] < layer[folder($1)]) {
    print $1 " must not include " $3; failed = 1
  }
  END { exit failed }'

build-python/bin/ruff format --check --quiet python scripts tests/python tests/gpu_kit
build-python/bin/ruff check python scripts tests
build-python/bin/mypy --cache-dir build-lint/mypy

# clang-tidy reads each target as one file, since nearly all its time goes to the headers that the files
# share. It reads the CUDA kernels as the simulated device compiles them. Release 22 is preferred, because it
# skips system headers and so takes less than half the time.
clang_tidy=$(command -v clang-tidy-22 || echo clang-tidy)
cmake --preset lint >/dev/null
grep -o '"file": "[^"]*' build-lint/compile_commands.json | cut -d'"' -f4 | grep -v -e embedded_catalog -e '\.S$' | sort -u >build-lint/files
sed -i -e 's/ --param=asan[^ ]*//g' -e 's/ -fno-tree-[^ ]*//g' -e 's/ -fopenmp//' -e 's/ -mstringop[^ ]*//' build-lint/compile_commands.json
# Clang must be told where GCC's own headers are, such as the sanitizer's. Deprecation warnings are off
# because libstdc++ 12 uses functions that it has itself deprecated.
extra=(--extra-arg="-idirafter$(gcc -print-file-name=include)" --extra-arg=-Wno-deprecated-declarations)
xargs -P "$(nproc)" -n 1 "$clang_tidy" -p build-lint --quiet "${extra[@]}" <build-lint/files 2>&1 | { grep -vE 'warnings generated|Processing file' || true; }
echo "lint passed"

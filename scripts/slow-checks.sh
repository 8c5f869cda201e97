#!/usr/bin/env bash
# Runs the checks that are too slow for every change: those named on the command line, or else all of them.
# docs/testing.md describes them.
set -euo pipefail
cd "$(dirname "$0")/.."
export AWE_TEST_STRICT=1

in_preset() {
  cmake --preset "$1" >/dev/null
  cmake --build "build-$1" -j "$(nproc)"
  ctest --test-dir "build-$1" -j "$(nproc)" --output-on-failure --label-exclude 'slow|gpu' "${@:2}"
}

check_programs() { ctest --test-dir build --output-on-failure --label-regex slow; }

# Compares every BLAS routine with release 0.2, which is built from the history unless AWE_TEST_RELEASE names
# its libblas.so.3.
check_release() {
  local commit=86994a2a5b2c3313bf1a7450ceff1e98d83b3d8b
  local theirs=${AWE_TEST_RELEASE:-build-release/build/lib/awe-blas/libblas.so.3}
  if [[ -z ${AWE_TEST_RELEASE:-} && ! -e $theirs ]]; then
    mkdir -p build-release && git archive $commit | tar -x -C build-release
    (cd build-release && cmake --preset default -DAWE_{CUDA,FORTRAN,TOOLS,TESTS}=OFF >/dev/null)
    cmake --build build-release/build -j "$(nproc)" --target awe_whole_blas
  fi
  cmake --build build -j "$(nproc)" --target same_as_release
  for kernel in auto avx2 portable; do
    AWE_BACKEND=cpu AWE_CPU_KERNEL=$kernel build/tests/drop_in/same_as_release build/lib/awe-blas/libblas.so.3 "$theirs"
  done
}

with_python() {
  tests/drop_in/numpy.sh build/lib "$PWD/$1/bin/python"
  tests/drop_in/solvers.sh build/lib "$PWD/$1/bin/python"
  tests/command/files.sh build/lib "$PWD/$1/bin/python"
}

check_wheels() {
  python3 -m venv build-wheels && build-wheels/bin/pip install -q numpy scipy scikit-learn threadpoolctl
  with_python build-wheels
}

# The linear-algebra tests that the wheels bring, under awe run.
check_wheels_own_tests() {
  python3 -m venv build-wheels && build-wheels/bin/pip install -q numpy scipy scikit-learn pytest pytest-xdist hypothesis
  cd build-wheels
  AWE_NUM_THREADS=1 ../build/bin/awe run bin/python -m pytest -q -n "$(nproc)" -c /dev/null -p no:cacheprovider -m 'not slow' --pyargs \
    numpy.linalg scipy.linalg scipy.sparse.linalg sklearn.{decomposition,cross_decomposition} \
    sklearn.{utils.tests.test_extmath,linear_model.tests.test_{base,ridge}}
  cd ..
}

# conda-forge is worth a check because it ships its own libstdc++ and OpenMP, and MKL for x86-64.
check_conda() {
  command -v micromamba >/dev/null || { echo "skipped: there is no micromamba"; return; }
  for blas in openblas $([[ $(uname -m) != x86_64 ]] || echo mkl); do
    [[ -d build-conda-$blas ]] || micromamba create -q -y -p "$PWD/build-conda-$blas" -c conda-forge scipy threadpoolctl "libblas=*=*$blas"
    with_python "build-conda-$blas"
  done
}

check_pip() { for way in sdist checkout git; do tests/package/pip.sh build/lib $way; done; }

# The kit is compiled for every supported GPU, so this check also fails if a kernel spills registers on any of
# them.
check_gpu_kit() {
  make gpu-kit OPTIONS=-DAWE_WERROR=ON
  local kit=$PWD/build-kit/gpu-kit
  (($(du -sm --apparent-size "$kit" | cut -f1) < 55)) || { echo "the kit has 55 MiB or more"; return 1; }
  if find "$kit" -type f -exec objdump -p {} + 2>/dev/null | grep NEEDED | grep -vE ' (lib(awe|c|m|dl|rt|pthread)\.so|ld-linux)'; then
    echo "the kit needs more than glibc"
    return 1
  fi
  build-kit/python-3.12/bin/pip install -q hypothesis ml_dtypes
  tests/gpu_kit/on_simulator.sh build/lib "$PWD/build-kit/python-3.12/bin/python" whole "$kit"
}

check_oldest_tools() { scripts/build-with-tools.sh oldest; }

check_newest_tools() { scripts/build-with-tools.sh newest; }

check_frameworks() {
  python3 -m venv build-frameworks && build-frameworks/bin/pip install -q -r python/requirements.txt torch jax python-flint numpy-quaddtype xprec polars pyarrow
  PYTHONPATH=build/python build-frameworks/bin/python -B -m pytest -p no:cacheprovider tests/python/test_{formats,libraries,pytorch,other_tables,partial,wide}.py
  PYTHONPATH=build/python build-frameworks/bin/python -B scripts/benchmark_python.py 64
  PYTHONPATH=build/python build-frameworks/bin/python -B scripts/benchmark_wide.py --quick
}

check_onnx() {
  python3 -m venv build-onnx && build-onnx/bin/pip install -q onnx
  for unit in auto fp4; do AWE_UNIT=$unit build-onnx/bin/python tests/conformance/onnx_reference.py build/lib/libawe.so; done
}

check_quantised_model() {
  python3 -m venv build-frameworks && build-frameworks/bin/pip install -q torch transformers
  AWE_BACKEND=cpu AWE_NUM_THREADS=1 build-frameworks/bin/python tests/conformance/quantised_model.py build/lib/libawe.so \
    HuggingFaceTB/SmolLM2-135M-Instruct
}

check_r() {
  scripts/install-packages.sh r-cran-matrix
  tests/command/r.sh build/lib
}

check_recipes() {
  scripts/install-packages.sh r-base-core
  tests/package/recipes.sh build/lib
}

check_debian13() { scripts/fresh-debian.sh; }

check_locale() {
  mkdir -p build/locales && localedef -i tr_TR -f ISO-8859-9 build/locales/tr_TR
  LOCPATH=$PWD/build/locales AWE_TEST_LOCALE=tr_TR build/tests/hosts_test 'Another locale*'
}

check_asan() { ASAN_OPTIONS=detect_stack_use_after_return=0:allow_user_poisoning=1 in_preset asan; }

# Only the tests tagged [threads] run, since ThreadSanitizer supports neither threads after a fork nor GCC's
# OpenMP.
check_tsan() {
  cmake --preset tsan >/dev/null
  cmake --build build-tsan -j "$(nproc)" --target conformance_test backends_test hosts_test resources_test
  for program in conformance_test backends_test hosts_test resources_test; do TSAN_OPTIONS=halt_on_error=1 "build-tsan/tests/$program" '[threads]'; done
}

# Valgrind checks the memory accesses of the release build itself. It cannot run the AVX-512 kernels.
check_valgrind() {
  AWE_BACKEND=cpu AWE_TEST_EFFORT=10 valgrind -q --error-exitcode=1 build/tests/conformance_test 'The finite elements*,An entry that*'
}

check_clang() { in_preset clang; }

check_clang_without_cuda() { in_preset clang-cpu; }

# Debian's LAPACK for AArch64 has fused multiply-adds, so this compiles the release that the system has.
check_aarch64() {
  [[ $(uname -m) == x86_64 ]] || return 0
  dpkg --add-architecture arm64
  scripts/install-packages.sh {g++,gfortran}-aarch64-linux-gnu lib{fmt-dev,gmp-dev,mpfr-dev,stdc++6}:arm64
  local mirror release
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -E '/(debian|ubuntu)/$' | sed -n 1p)
  release=$(build/bin/awe info | awk '/^LAPACK/ { print $2 }')
  cmake --preset aarch64 "-DAWE_LAPACK_SOURCE=${mirror}pool/main/l/lapack/lapack_$release.orig.tar.gz" >/dev/null
  AWE_TEST_EFFORT=25 in_preset aarch64 --tests-regex 'conformance|precision_levels|blas/auto|examples'
  tests/drop_in/lapack_bits.sh build/lib "$PWD/build-aarch64/lib"
}

# Builds LAPACK from the pinned release, as on a system without its packages.
check_fetched_lapack() {
  cmake --preset default -B build-fetched -DAWE_{CUDA,FORTRAN,TESTS}=OFF -DAWE_LAPACK_WIDE=OFF | grep 'LAPACK .* will be compiled'
  cmake --build build-fetched -j "$(nproc)" --target awe_products
  for test in lapack_harmless lapack_bits; do tests/drop_in/$test.sh build-fetched/lib; done
}

check_without_avx2() {
  [[ $(uname -m) == x86_64 ]] || return 0
  AWE_BACKEND=cpu AWE_TEST_EFFORT=10 qemu-x86_64 -cpu Nehalem build/tests/conformance_test
}

check_faults() { scripts/plant-faults.sh; }

check_fuzz() {
  mkdir -p build-fuzz
  clang++ -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -DAWE_MOST_MATRIX_BYTES=1e7 \
    -DAWE_HAS_BZIP2 -I. -Iinclude tests/fuzz/readers.cpp tools/matrix/{,delimited/}*.cpp \
    tools/common/output_file.cpp src/{catalog,support}/*.cpp src/plan/*.cpp src/gpu/{,*/}*.cpp \
    build/src/embedded_catalog.cpp -lz -lbz2 -o build-fuzz/readers
  for reader in catalog delimited npy market packed safetensors zip; do
    mkdir -p "build-fuzz/$reader"
    build-fuzz/readers "build-fuzz/$reader" "tests/fuzz/corpus/$reader" -artifact_prefix=build-fuzz/ \
      -max_total_time="${AWE_FUZZ_SECONDS:-600}" -timeout=30 -rss_limit_mb=2048 -verbosity=0 -print_final_stats=1
  done
}

(($# > 0)) || set -- programs release wheels wheels_own_tests conda pip recipes fetched_lapack gpu_kit oldest_tools newest_tools frameworks onnx quantised_model r locale debian13 \
  asan tsan valgrind clang clang_without_cuda aarch64 without_avx2 faults fuzz
for name in "$@"; do
  echo "== $name"
  "check_$name"
done
echo "$# passed, 0 failed"

#!/usr/bin/env bash
# Checks libawe on this machine's GPU, and writes one report.
#
# usage: run.sh [-o REPORT] [--small] [PART]...
#   1   exactness: the self-test and the conformance suite, on every unit
#   2   compute-sanitizer, and each stage's time beside its estimate and beside cuBLAS
#   3   PyTorch and CuPy, through the Python package and the shims
#
# With no PART, all three run. Each ends within 8 minutes. The report is libawe-gpu-report.txt unless -o names another,
# and the status is 0 if no step failed. --small takes small products and few random cases, for a slow device.
# CUDA_VISIBLE_DEVICES picks the GPU, CUDA_HOME the toolkit, and PYTHON the interpreter, which must be Python 3.12.
set -uo pipefail
kit=$(dirname "$(realpath "$0")")
report=libawe-gpu-report.txt parts=() order=8192 programs=40 effort=100
part_seconds=${AWE_KIT_SECONDS:-450}

while (($# > 0)); do
  case $1 in
    [123]) parts+=("$1") ;;
    -o) report=${2:?-o needs a file} && shift ;;
    --small) order=64 programs=2 effort=10 ;;
    *) sed -n '2,/^set /s/^# \?//p' "$0" && [[ $1 == -h || $1 == --help ]] && exit || exit 2 ;;
  esac
  shift
done
((${#parts[@]} > 0)) || parts=(1 2 3)
: >"$report" || exit 2

logs=$(mktemp -d)
trap 'jobs -pr | xargs -r kill 2>/dev/null; rm -rf "$logs"' EXIT
# The user's own settings would narrow what is tested.
unset AWE_BACKEND AWE_UNIT AWE_SCHEME AWE_PRECISION AWE_ROUNDING AWE_CATALOG AWE_LOG AWE_SHIM AWE_SHIM_FLOAT
export AWE_CUDA_PLUGIN=$kit/lib/libawe_cuda.so AWE_TEST_DATA=$kit/tests/data
toolkit=${CUDA_HOME:-/usr/local/cuda}
PATH=$PATH:$toolkit/bin
# PyTorch and CuPy bring their own CUDA, so only our own programs are told of the toolkit's.
ours=(env "LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$toolkit/lib64" AWE_BACKEND=cuda AWE_TEST_NEEDS_GPU=1 "AWE_TEST_EFFORT=$effort")
awe=$kit/bin/awe
# A GPU in exclusive mode takes one process at a time.
most_jobs=$(nproc)
if [[ $(nvidia-smi --query-gpu=compute_mode --format=csv,noheader 2>/dev/null) == *Exclusive* ]]; then most_jobs=1; fi

say() { printf '%s\n' "$@" | tee -a "$report"; }

# A step's output and its outcome go to files of its own, so that steps can run side by side.
steps=0 reported=0
select_log() { printf -v log '%s/%03d' "$logs" "$1"; }
new_step() { select_log $((++steps)); }
note() { printf '%-9s %s\n' "$1" "$2" >"$log.outcome"; }

# skip NAME REASON
skip() {
  new_step
  : >"$log"
  note skipped "$1: $2"
}

# start NAME COMMAND...: runs a step in the background, with what is left of the part's time. Status 77 is a skip.
start() {
  while (($(jobs -pr | wc -l) >= most_jobs)); do wait -n; done
  new_step
  local began=$SECONDS
  {
    # timeout has a process group of its own, which Ctrl-C does not reach.
    trap 'kill $!; exit' TERM
    timeout -k 10 "$((began < deadline ? deadline - began : 0)).001" "${@:2}" >"$log" 2>&1 &
    wait $!
    case $? in
      0) note passed "$1 ($((SECONDS - began)) s)" ;;
      77) note skipped "$1: $(tail -n 1 "$log")" ;;
      124) note FAILED "$1: the part's $part_seconds s ran out" ;;
      *) note FAILED "$1: status $?" ;;
    esac
  } &
}

shortened() {
  if (($(wc -l <"$1") <= 400)); then cat "$1"; else head -n 250 "$1" && echo "[lines left out]" && tail -n 150 "$1"; fi
}

# Waits for the steps that have been started, and reports them in order.
finish() {
  wait
  while ((reported < steps)); do
    select_log $((++reported))
    say "" "== $(<"$log.outcome")" "$(shortened "$log")"
  done
}

step() { start "$@" && finish; }

part_1() {
  start "awe selftest" "${ours[@]}" "$awe" selftest --programs $programs
  ((has_fp4)) || start "awe selftest$note_on_fp4" "${with_fp4[@]}" "$awe" selftest --programs 1
  local program file
  while read -r program file; do
    start "$program/$file$note_on_fp4" "${with_fp4[@]}" "$kit/tests/${program}_test" --filenames-as-tags "[#$file]~[.]"
  done <"$kit/tests/suites.txt"
  finish
}

part_2() {
  # The timings come first and alone, so that nothing shares the GPU with them. They leave out a unit that it lacks.
  step "timings" "${ours[@]}" "$awe" bench int8 fp4 dgemm --n $order --repeats 3
  step "timings of small products" "${ours[@]}" "$awe" bench int8 dgemm --n $((order / 16)) --repeats 3
  ((has_fp4)) || step "timings of FP4 planes$note_on_fp4" "${with_fp4[@]}" AWE_UNIT=fp4 "$awe" bench fp4 dgemm --n $order --repeats 1
  command -v compute-sanitizer >/dev/null || { skip compute-sanitizer "it is not installed" && return; }
  # Only libawe's own kernels are checked: their mangled names have awe::cuda as 3awe4cuda. awe info makes a handle,
  # which runs every one of them that a result depends on.
  local tool sanitizer=(compute-sanitizer --kernel-name kns=3awe4cuda --report-api-errors no --error-exitcode 9)
  local under_tool
  for tool in memcheck racecheck synccheck; do
    under_tool=("${with_fp4[@]}" AWE_TEST_EFFORT=5)
    # On an H100, racecheck fails within itself on the INT8 unit (docs/testing.md). FP4 planes use all our kernels.
    [[ $tool != racecheck ]] || under_tool+=(AWE_UNIT=fp4)
    under_tool+=("${sanitizer[@]}" --tool $tool)
    start "$tool on every kernel" "${under_tool[@]}" "$awe" info
    [[ $tool == synccheck ]] ||
      start "$tool on the suite" "${under_tool[@]}" "$kit/tests/conformance_test" 'Exact mode equals MPFR*,Bytes and half bytes*'
  done
}

part_3() {
  local python=${PYTHON:-python3} extension=("$kit"/python/libawe/_native.*.so) suffix library
  suffix=$("$python" -c 'import numpy, sysconfig; print(sysconfig.get_config_var("EXT_SUFFIX"))' 2>/dev/null)
  if [[ ! -e $kit/python/libawe/_native${suffix:-none} ]]; then
    skip "PyTorch and CuPy" "$python has no NumPy, or cannot load ${extension[0]##*/}; PYTHON names another"
    return
  fi
  local in_kit=(env "PYTHONPATH=$kit/python${PYTHONPATH:+:$PYTHONPATH}" PYTHONDONTWRITEBYTECODE=1 PYTHONUNBUFFERED=1)
  local check=("$python" "$kit/frameworks.py" "$order")
  # LD_PRELOAD is split at spaces, which the kit's path may have.
  ln -s "$kit/lib" "$logs/lib"
  for library in torch cupy; do
    step "$library through the package" "${in_kit[@]}" "${check[@]}" package $library
    step "$library through the cuBLAS shim" "${in_kit[@]}" "LD_PRELOAD=$logs/lib/libawe_cublas.so" AWE_SHIM=always AWE_SHIM_FLOAT=1 \
      "${check[@]}" cublas_shim $library
    step "$library after NumPy under the BLAS preload" "${in_kit[@]}" "LD_PRELOAD=$logs/lib/libawe_blas.so" "${check[@]}" blas_preload $library
  done
  step "torch's graphs" "${in_kit[@]}" "${check[@]}" graphs torch
  step "torch's INT8 timings on cuBLAS" "${in_kit[@]}" "${check[@]}" int8_timings torch
  step "torch's INT8 timings under the shim" "${in_kit[@]}" "LD_PRELOAD=$logs/lib/libawe_cublas.so" "${check[@]}" int8_timings torch
}

say "libawe's GPU kit, $(<"$kit/version.txt"), run on $(date -u '+%F %T UTC')" \
  "$(nvidia-smi --query-gpu=name,driver_version,memory.total --format=csv,noheader 2>/dev/null || echo 'nvidia-smi gives no answer')"
deadline=$((SECONDS + part_seconds))
step "the device" "${ours[@]}" "$awe" info
device=$(sed -n 's/^back end *\([^;]*\).*/\1/p' "$log")
has_fp4=1 with_fp4=("${ours[@]}") note_on_fp4=
if grep -q 'fp4: absent' "$log"; then
  has_fp4=0 with_fp4+=("AWE_CUDA_PLUGIN=$kit/lib/plain-fp4/libawe_cuda.so") note_on_fp4=", with a plain kernel for FP4 GEMMs"
fi

if [[ -n $device ]]; then
  # libawe does without a unit that is wrong, so parts 2 and 3 would not notice one. The suite fails on such a unit
  # before it runs any test, and this test is its quickest.
  step "every unit's trials" "${ours[@]}" "$kit/tests/conformance_test" 'Empty sizes*'
  for part in "${parts[@]}"; do
    say "" "==== Part $part"
    "part_$part"
    finish
    deadline=$((SECONDS + part_seconds))
  done
fi

count() { cat "$logs"/*.outcome | grep -c "^$1"; }
say "" "==== Summary" "$(cat "$logs"/*.outcome)" "" \
  "$(count FAILED) steps failed, $(count passed) passed and $(count skipped) were skipped, on ${device:-no usable GPU}."
(($(count FAILED) == 0))

#!/usr/bin/env bash
# Runs the GPU kit, moved and with the simulated device's plug-ins in place of its own.
# Usage: on_simulator.sh LIBRARIES PYTHON quick|whole [KIT]. Without a KIT, it packs one from the build.
source "$(dirname "$0")/../support/common.sh"
simulator=$libraries/../tests/simulator/lib

if [[ -n ${4:-} ]]; then cp -a "$4" packed; else "$root/scripts/pack-gpu-kit.sh" "$libraries/.." packed; fi
mv packed 'the kit'
# A process must hold the simulator once, so it is linked to and not copied.
ln -sf "$simulator"/*.so* 'the kit/lib'
cp "$simulator/plain-fp4/libawe_cuda.so" 'the kit/lib/plain-fp4'

# A compute-sanitizer that runs the program, and finds a fault with the tool that FAULTY_TOOL names.
mkdir tools
cat >tools/compute-sanitizer <<'SH'
#!/bin/bash
while [[ $1 == --* ]]; do [[ $1 != --tool || $2 != "${FAULTY_TOOL:-}" ]] || exit 9; shift 2; done
exec "$@"
SH
chmod +x tools/compute-sanitizer
export PATH=$work/tools:$PATH LD_LIBRARY_PATH="$work/the kit/lib" PYTHON=$2 PYTHONPATH=$here/stand_ins:$root/tests/python
export AWE_TEST_STAND_INS='torch cupy'

# gives STATUS DEVICE PART...
gives() {
  local status=0
  AWE_SIMULATE=$2 'the kit/run.sh' --small -o report.txt "${@:3}" >printed 2>&1 || status=$?
  ((status == $1)) || fail "on $2, the kit gives status $status: $(cat printed)"
  cmp printed report.txt || fail "the report is not what was printed"
}
has() { for line in "$@"; do grep -- "$line" report.txt || fail "the report lacks '$line': $(cat report.txt)"; done; }

gives 1 '' 1
has '^1 steps failed, 0 passed .* on no usable GPU'
gives 1 sm_90+wrong_int8+no_bf16 1
has 'int8: not used: it failed the self-test' '^1 steps failed, 0 passed'
AWE_KIT_SECONDS=0 gives 1 sm_90 1
has '^FAILED .* ran out'
PYTHON=false gives 1 sm_90+wrong_int8 3
has "^FAILED  *every unit's trials" '^skipped  *PyTorch and CuPy' 'on GPU 0, Simulated device (sm_90)'
[[ $3 == whole ]] || exit 0

gives 0 sm_90,sm_90
has '^passed  *conformance/reals, with a plain kernel' '^passed  *racecheck on the suite' 'encode .* (estimate' 'cuBLAS INT8' 'cuBLAS DGEMM' \
  '^passed  *cupy through the cuBLAS shim' "^passed  *torch's graphs" '^0 steps failed, .* 0 were skipped'
AWE_TEST_STAND_INS=cupy gives 0 sm_103,sm_103 1 3
has '^passed  *conformance/reals (' '^skipped  *torch through the package: torch cannot be imported'
FAULTY_TOOL=racecheck gives 1 sm_120 2
has '^FAILED  *racecheck' '^passed  *memcheck'
gives 1 sm_120+short_fp4 1
has '^FAILED  *awe selftest' '^FAILED  *conformance/int8'

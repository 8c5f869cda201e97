#!/usr/bin/env bash
# awe selftest on the simulated device writes one report, whether it passes or not. A GPU that is
# wrong fails it, and fails the conformance suite, which is the second argument.
source "$(dirname "$0")/../support/common.sh"
awe=$libraries/../bin/awe

"$awe" selftest --programs 1 -o report.txt >printed || fail "$(cat printed)"
cmp report.txt printed || fail "the file is not what was printed"
for line in 'CUDA  *driver' 'large products  *exact' 'the smallest tiles  *exact' 'program 1  *exact' 'a mixed scheme  *exact' \
  'findings .*nvcc .*fp8: exact.* algorithms passed' '^All [0-9]* checks passed on GPU 0, Simulated device (sm_103)'; do
  grep -q "$line" report.txt || fail "the report lacks '$line': $(cat report.txt)"
done

if AWE_CUDA_PLUGIN=/nonesuch "$awe" selftest -o failed.txt >printed 2>&1; then fail "it passed without a GPU"; fi
grep -q 'FAILED: .*cannot be loaded' failed.txt || fail "the report lacks the cause: $(cat failed.txt)"

# verdict DEVICE STATUS LAST_LINE
verdict() {
  local status=0
  AWE_SIMULATE=$1 AWE_BACKEND=auto "$awe" selftest --programs 1 -o report.txt >printed 2>&1 || status=$?
  ((status == $2)) || fail "$1 gives status $status: $(cat printed)"
  tail -n 1 report.txt | grep -- "$3" || fail "the report on $1 ends otherwise: $(cat report.txt)"
}
verdict sm_90+no_bf16 0 '^All .* passed on GPU 0, Simulated device (sm_90)'
verdict sm_90+wrong_int8 1 '^1 checks failed, .* on GPU 0, Simulated device (sm_90)'
grep 'FAILED .* int8: not used: it failed' report.txt || fail "the report does not name the unit"
verdict sm_90+wrong_int8+no_bf16 1 '^1 checks failed, .* on the CPU, because the GPU has failed'
verdict '' 0 '^All .* passed on the CPU; no GPU was tested'

# suite_gives STATUS VARIABLE=value...
suite_gives() {
  local status=0
  env "${@:2}" "$conformance" 'No kernel saturates*' >printed || status=$?
  ((status == $1)) || fail "with ${*:2} the suite gives status $status: $(cat printed)"
}
conformance=$2
for device in sm_90+wrong_int8 sm_90+wrong_int8+no_bf16 sm_120+short_fp4; do
  suite_gives 1 AWE_SIMULATE=$device AWE_TEST_NEEDS_GPU=1
  suite_gives 1 AWE_SIMULATE=$device AWE_BACKEND=auto
done
suite_gives 77 AWE_SIMULATE= AWE_TEST_NEEDS_GPU=1

AWE_SIMULATE=sm_100+slow_without_66 "$awe" info 2>&1 >/dev/null | grep '^libawe: to avoid defect 5807900, int8 GEMMs take 4.0 times' ||
  fail "a far slower algorithm is taken in silence"

#!/usr/bin/env bash
# awe selftest on the simulated device writes one report, whether it passes or not.
source "$(dirname "$0")/../support/common.sh"
awe=$libraries/../bin/awe

"$awe" selftest --programs 1 -o report.txt >printed || fail "$(cat printed)"
cmp report.txt printed || fail "the file is not what was printed"
for line in 'CUDA  *driver' 'large products  *exact' 'the smallest tiles  *exact' 'program 1  *exact' 'a mixed scheme  *exact' \
  'findings .*nvcc .*fp8: exact.* algorithms passed' '^All [0-9]* checks passed'; do
  grep -q "$line" report.txt || fail "the report lacks '$line': $(cat report.txt)"
done

if AWE_CUDA_PLUGIN=/nonesuch "$awe" selftest -o failed.txt >printed 2>&1; then fail "it passed without a GPU"; fi
grep -q 'FAILED: .*cannot be loaded' failed.txt || fail "the report lacks the cause: $(cat failed.txt)"

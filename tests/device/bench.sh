#!/usr/bin/env bash
# On a GPU, `awe bench` runs to its end, and has cuBLAS as its peer for floating point too.
# Usage: bench.sh PATH_OF_AWE
set -euo pipefail

status=0
report=$("$1" bench int8 fp4 dgemm --n 64 --repeats 1) || status=$?
echo "$report"
grep -qF 'cuBLAS ZGEMM; the peer differs' <<<"$report"
grep -qF 'Peak memory' <<<"$report"
exit "$status"

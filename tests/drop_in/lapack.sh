#!/usr/bin/env bash
# LAPACK's double-precision tests of linear equations.
source "$(dirname "$0")/../support/common.sh"
needs "$system/lapack/xlintstd"

LD_LIBRARY_PATH=$system/blas:$system/lapack preloaded "$system/lapack/xlintstd" <"$system/lapack/dtest.in" >report 2>log
if grep -i 'fail' report; then fail "LAPACK's tests"; fi
grep -q 'End of tests' report || fail "LAPACK's tests did not end"
echo "$(grep -c 'passed the threshold' report) groups of tests passed"
served aweDgemm 100000

#!/usr/bin/env bash
# HPL on two ranks.
source "$(dirname "$0")/../support/common.sh"
needs hpcc
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_btl=self,vader AWE_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# N = 500 on a grid of 1 x 2.
printf '%s\n' - - HPL.out 8 1 500 1 64 0 1 1 2 16.0 1 2 1 4 1 2 1 1 1 1 1 1 2 64 0 0 1 8 - 0 500 0 40 >hpccinf.txt
mpirun --oversubscribe -n 2 -x LD_PRELOAD="$libraries/libawe_blas.so" -x AWE_LOG=1 hpcc 2>log
grep '||Ax-b||.*PASSED' hpccoutf.txt || fail "HPL's residual"
grep -q '^Success=1' hpccoutf.txt || fail "HPC Challenge"
served aweDgemm 100

mpirun --oversubscribe -n 2 "$libraries/../bin/awe" run --report hpcc 2>log
[[ $(grep -c '^libawe: summary of hpcc' log) == 2 && $(grep -cE '^ +dgemm +[0-9]' log) == 2 ]] || fail "each rank's summary: $(<log)"

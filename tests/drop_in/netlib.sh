#!/usr/bin/env bash
# Netlib's testers of all three levels, Fortran and CBLAS, with their error exits. The second argument is the unit. The
# third is "alone" for our libblas.so.3, or "preloaded" for the shim in front of the reference.
source "$(dirname "$0")/../support/common.sh"
testers=$system/blas
needs "$testers/xblat3d"
needs "$testers/libblas.so.3"
export AWE_UNIT=$2
# Left to itself, libawe multiplies the testers' small matrices without planes, and so on no unit.
[[ $2 == auto ]] && way='backend=cpu method=unpacked$' || way="unit=$2 "
if [[ $3 == alone ]]; then
  export LD_LIBRARY_PATH=$libraries/awe-blas
  with_libawe() { AWE_LOG=1 "$@"; }
else
  export LD_LIBRARY_PATH=$testers
  with_libawe() { preloaded "$@"; }
fi

# passed REPORT COUNT: it has so many verdicts, and no complaint.
passed() {
  if grep -iE 'fail|suspect|fatal|abandon|\*\*\*' "$1" | grep -v 'TO STOP ON FAILURES'; then fail "$1"; fi
  (($(grep -cE 'PASSED|- PASS' "$1") == $2)) || fail "$1 has $(grep -cE 'PASSED|- PASS' "$1") verdicts, not $2"
}

for x in "${@:4}"; do
  with_libawe "$testers/xblat1$x" >level1 2>log
  passed level1 "$(grep -c 'subprogram number' level1)"
  with_libawe "$testers/x${x}cblat1" >level1 2>log
  passed level1 "$(grep -c 'subprogram number' level1)"
  served "${x}axpy" 16

  for level in 2 3; do
    routines=$(grep -ciE "^${x}[a-z0-9]+ +T " "$testers/${x}blat$level.in")
    with_libawe "$testers/xblat$level$x" <"$testers/${x}blat$level.in" 2>log
    passed "${x}blat$level.out" $((2 * routines))
    with_libawe "$testers/x${x}cblat$level" <"$testers/${x}in$level" >report 2>log
    passed report $((3 * routines))
    if ((level == 2)); then served "${x}gemv" 1000; else served "awe${x^}gemm" 20000; fi
    # The other calls are empty, or have an alpha of 0.
    if ((level == 3)); then served "awe${x^}gemm.*$way" 13500; fi
  done
done

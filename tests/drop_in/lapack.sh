#!/usr/bin/env bash
# LAPACK's tests of linear equations and of eigenvalues. The second argument is "alone" for the system's LAPACK with libawe
# as its only BLAS, or "preloaded" for awe run, with libawe_lapack.so in its place. The further arguments are types.
source "$(dirname "$0")/../support/common.sh"
testers=$system/lapack
needs "$testers/xlintstd"
export LD_LIBRARY_PATH=$libraries/awe-blas:$testers
ldd "$testers/xlintstd" >log
grep -q "libblas.so.3 => $libraries/awe-blas" log || fail "the testers have another BLAS"
if grep -i openblas log; then fail "the testers have a second BLAS"; fi
start=()
[[ $2 == alone ]] || start=("$libraries/../bin/awe" run)
# The testers keep large arrays on their stacks.
ulimit -s unlimited

# Two checks fail now and then on any BLAS, as other seeds show with the reference. Number 5 of xGGEV wants the same
# bits with and without eigenvectors, which LAPACK's pull request 1297 gave up. Number 21 of xST measures the vectors that
# inverse iteration finds, and may just pass its threshold of 50.
fails_by_chance() {
  ! grep -i fail report | grep -vE '^ .(GV drivers|ST): +1 out of' && ! grep -E 'result +[0-9]+ is' report | grep -vE 'result +(5 is|21 is +[5-9][0-9]\.)'
}

failures=0
run() {
  "${start[@]}" "$testers/$1" <"$testers/$2.in" >report 2>&1 || fail "$1 ends with status $? on $2: $(tail -3 report)"
  grep -qi 'end of tests' report || fail "$1 did not end on $2"
  echo "$1 on $2: $(grep -ci 'passed the threshold' report) groups passed"
  if grep -iE 'error in|illegal|libawe' report || { grep -i fail report && ! fails_by_chance; }; then ((++failures)); fi
}

for x in "${@:3}"; do
  run "xlintst$x" "${x}test"
  run "xlintstrf$x" "${x}test_rfp"
  [[ $x != d ]] || run xlintstds dstest
  [[ $x != z ]] || run xlintstzc zctest
  for input in nep sep se2 svd glm gqr gsv csd lse "$x"{ec,ed,gg,gd,sb,sg,bal,bak,gbal,gbak,bb}; do run "xeigtst$x" "$input"; done
done
((failures == 0)) || fail "$failures of LAPACK's runs"

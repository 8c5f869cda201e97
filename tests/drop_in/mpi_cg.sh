#!/usr/bin/env bash
# The example of conjugate gradients (the second argument) prints the same iterates on one to four ranks.
source "$(dirname "$0")/../support/common.sh"
needs mpirun
needs "$2"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1

for ranks in 1 2 3 4; do
  mpirun --oversubscribe -n $ranks "$2" >on_$ranks || fail "it did not converge on $ranks ranks"
  diff on_1 on_$ranks || fail "the iterates on $ranks ranks differ from those on one"
done
(($(grep -c '^step' on_1) > 50)) || fail "too few steps: $(<on_1)"

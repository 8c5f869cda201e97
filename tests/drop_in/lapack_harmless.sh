#!/usr/bin/env bash
# A program that works on its own LAPACK works on ours, whether it links to that LAPACK or opens it through a plug-in.
source "$(dirname "$0")/../support/common.sh"
reference=$system/lapack/liblapack.so.3 openblas=$system/libopenblas.so.0 openblas64=$system/libopenblas64.so.0
for library in "$libraries/libawe_lapack.so" "$reference" "$openblas" "$openblas64" "$system/liblapacke.so.3"; do needs "$library"; done
unset "${!OMP_@}" "${!OPENBLAS_@}" "${!MKL_@}" AWE_NUM_THREADS
export LD_LIBRARY_PATH=$system/blas:$system/lapack

cc "$here/blas_host.c" -ldl -o host
# client NAME FLAGS...: the program NAME, and the plug-in NAME.so.
client() {
  cc -O1 -fPIC -c "$here/lapack_client.c" -o "$1.o" "${@:2}" 2>/dev/null
  cc "$here/blas_host.c" "$1.o" -o "$1" -Wl,--no-as-needed "${@:2}" -ldl
  cc -shared "$1.o" -o "$1.so" -Wl,--no-as-needed "${@:2}"
}
client narrow "$openblas"
client wide -DWIDE "$openblas64"
client reference "$reference" "$system/liblapacke.so.3"
client handler -DOWN_HANDLER "$reference"
client wide_handler -DOWN_HANDLER -DWIDE "$openblas64"
client alone "$libraries/libawe_lapack.so" -Wl,-rpath,"$libraries"

# prints OUTPUT COMMAND...: under awe run, with and without the counting that changes how LAPACK is called.
prints() {
  local output
  for log in 0 summary; do
    output=$(AWE_LOG=$log "$libraries/../bin/awe" run env "${@:2}" 2>log) || fail "${*:2} ends with status $?: $(tail -3 log)"
    [[ $output == "$1" ]] || fail "${*:2} prints \"$output\", not \"$1\", with AWE_LOG=$log"
  done
}
both() {
  prints "$1" "${@:4}" "./$2" "$3"
  prints "$1" "${@:4}" ./host "$3" "./$2.so"
}

echo "Integer widths, values and workspace queries"
exact="-2 4 -1 0"
[[ $(./reference solve) != "$exact" ]] || fail "the solve does not tell the libraries apart"
for name in narrow wide reference alone; do
  both "$exact" $name solve
  both "0x1p-53 5 1.4+4.8i 3-4i 2 01" $name values
  both "0 wrong" $name queries
done
prints "$exact" ./narrow stacks_end
[[ $(./alone solve) == "$exact" ]] || fail "a program that is linked to our LAPACK alone"
# Each caller has its own width, also where one takes the place in memory of another.
prints "$exact"$'\n'"$exact"$'\n'"$exact" ./host solve ./narrow.so ./wide.so ./narrow.so
both "-2 0" reference lapacke
prints "$(./reference solve)" AWE_BLAS_ROUTINES=gemm ./reference solve
prints "$exact" LD_PRELOAD="$libraries/libawe_lapack.so" ./wide solve
cp "$libraries/libawe_lapack.so" copy.so
prints "$exact" LD_PRELOAD="$libraries/libawe_lapack.so $PWD/copy.so" ./wide solve

echo "The program's own ILAENV and XERBLA"
both 32 wide block_size
prints 8 ./handler block_size
prints 8 ./wide_handler block_size
for name in narrow wide reference handler wide_handler; do
  # OpenBLAS and our BLAS pad a routine's name differently.
  expected=$("./$name" bad_arguments 2>&1 | tr -d '\0' | grep -aoE 'DGE..|[0-9]+ had|:[0-9]+:|info.*') || true
  for start in "./$name bad_arguments" "./host bad_arguments ./$name.so"; do
    found=$("$libraries/../bin/awe" run $start 2>&1 | tr -d '\0' | grep -aoE 'DGE..|[0-9]+ had|:[0-9]+:|info.*') || true
    [[ $found == *DGESV* && $found == "$expected" ]] || fail "$start reports \"$found\", not \"$expected\""
  done
done
prints "info -2" ./alone bad_arguments
grep -q "argument 2 of DGESV" log || fail "with no other LAPACK, a bad argument is not reported"
c++ -fPIC -shared -DWITH_LAPACK "$here/throwing_handler.cpp" "$openblas" -o throwing.so
prints "DGET:1,DGEM:5,DGER:2," ./host any ./throwing.so

echo "Other libraries with LAPACK's names"
other() {
  cc -fPIC -shared "-D$1" "$here/other_lapack.c" -o "$1.so"
  prints "any $2" ./host any "./$1.so"
}
other PART 303
grep -q "passed on: its library has only a few" log || fail "the summary lacks the reason: $(<log)"
other NEWER 2
other F2C 66
other INTEL "7 2"

echo "Threads"
(($(nproc) == 1)) || both "alone threads" narrow threads

#!/usr/bin/env bash
# A program that works on OpenBLAS works under the preload: linked to it, or opening it privately through a plug-in.
source "$(dirname "$0")/../support/common.sh"
reference=$system/blas/libblas.so.3 openblas=$system/libopenblas.so.0 openblas64=$system/libopenblas64.so.0
for library in "$reference" "$openblas" "$openblas64"; do needs "$library"; done
unset "${!OMP_@}" "${!OPENBLAS_@}" "${!MKL_@}" AWE_NUM_THREADS
export LD_LIBRARY_PATH=$system/blas

cc "$here/blas_host.c" -ldl -o host
# client NAME FLAGS...: the program NAME, and the plug-in NAME.so.
client() {
  cc -O1 -fPIC -c "$here/blas_client.c" -o "$1.o" "${@:2}" 2>/dev/null
  cc -no-pie "$here/blas_host.c" "$1.o" -o "$1" -Wl,--no-as-needed "${@:2}" -lm -ldl
  cc -shared "$1.o" -o "$1.so" -Wl,--no-as-needed "${@:2}" -lm
}
client narrow "$openblas"
client wide -DWIDE "$openblas64"
# libgomp crashes if it is unloaded while its threads spin.
client openmp -fopenmp -Wl,-z,nodelete "$reference"
client alone "$libraries/libawe_blas.so" -Wl,-rpath,"$libraries"

# prints OUTPUT COMMAND...: under the preload. What goes to standard error is in the file log.
prints() {
  local output
  output=$(preloaded env "${@:2}" 2>log) || fail "${*:2} ends with status $?: $(tail -3 log)"
  [[ $output == "$1" ]] || fail "${*:2} prints \"$output\", not \"$1\""
}
# both OUTPUT CLIENT SCENARIO VARIABLES...
both() {
  prints "$1" "${@:4}" "./$2" "$3"
  prints "$1" "${@:4}" ./host "$3" "./$2.so"
}
warns() { [[ $(grep -c '^libawe' log) == "$1" ]] || fail "not $1 warnings: $(grep '^libawe' log)"; }

echo "Arguments"
far="6 10 0 12 20 0"
for name in narrow wide alone; do
  both "$far" $name far_columns
  served aweDgemm 2
  both "11-7i 11-7i 11+7i" $name conjugates
  served aweZgemm 3
  both "12 12" $name empty_blocks
  served aweDgemm 3
  both "overflow,invalid,,,," $name flags
done
# Each caller has its own width, also where one takes the place in memory of another.
prints "$far"$'\n'"$far"$'\n'"$far" ./host far_columns ./narrow.so ./wide.so ./narrow.so
cc -shared wide.o -o kept.so -Wl,--no-as-needed,-z,nodelete "$openblas64" -lm
prints "$far"$'\n'"$far" ./host far_columns ./kept.so ./alone.so

echo "Calls that are not ours to serve"
for name in narrow wide; do
  both "$("./$name" bad_arguments)" $name bad_arguments
  warns 0
  both 9 $name unserved
  warns 1
done
prints 7 ./alone bad_arguments
grep -q "argument 8 of DGEMM" log || fail "with no other BLAS, a bad argument is not reported"
if (./alone unserved) 2>log; then fail "with no other BLAS, a call that fails returns"; fi
grep -q "C overlaps A; there is no result" log || fail "the abort has no cause: $(<log)"

echo "Error handlers"
for library in "$reference" "$openblas"; do
  c++ -fPIC -shared "$here/throwing_handler.cpp" "$library" -o throwing.so
  prints "DGEM:5,DGER:2," ./host any ./throwing.so
done

echo "Bad variables"
for setting in AWE_{BACKEND,UNIT,NUM_THREADS,CATALOG,PRECISION,SCHEME,CPU_KERNEL}=nonesuch; do
  prints "2 threads" "$setting" ./openmp in_a_region
  warns 1
  grep -q "^libawe: ignoring $setting" log || fail "$setting is not named"
  served aweDgemm 2
done

echo "Loading"
# The client is what a library of the program needs, so it starts before libawe does.
cc -shared -xc /dev/null -xnone -Wl,--no-as-needed "$PWD/openmp.so" -o between.so
cc "$here/blas_host.c" -Wl,--no-as-needed "$PWD/between.so" -ldl -o early
prints "3 threads on $( (($(nproc) > 1)) && echo several CPUs || echo one CPU)" EARLY=threads AWE_NUM_THREADS=3 ./early
LD_DEBUG=libs preloaded /bin/true 2>log
if grep 'trying file=[^/]' log; then fail "the loader searches the current folder"; fi

echo "Threads"
both "2 threads" openmp in_a_region AWE_NUM_THREADS=4
(($(nproc) > 1)) || exit 0
for name in narrow openmp; do
  for variable in {OPENBLAS,GOTO,MKL,BLIS,OMP}_NUM_THREADS; do both "1 threads on several CPUs" $name threads "$variable=1"; done
  both "2 threads on several CPUs" $name threads OPENBLAS_NUM_THREADS=2 OMP_NUM_THREADS=1
  both "3 threads on several CPUs" $name threads OPENBLAS_NUM_THREADS=1 AWE_NUM_THREADS=3
done
both "2 threads on several CPUs" openmp threads OMP_PROC_BIND=true OMP_NUM_THREADS=2
both "$(preloaded ./openmp threads 2>/dev/null)" openmp threads OMP_PROC_BIND=true
# What the whole process was given is not ours to leave.
first_cpu=$(taskset -cp $$ | grep -o ': [0-9]*' | tr -d ': ')
prints "1 threads on one CPU" taskset -c "$first_cpu" ./narrow threads
prints "2 threads on one CPU" AWE_NUM_THREADS=2 taskset -c "$first_cpu" ./narrow threads

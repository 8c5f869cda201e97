#!/usr/bin/env bash
# A run that is stopped leaves no partial file, and the old output as it was. The second argument is a library
# that sends the signal in the middle of the output.
source "$(dirname "$0")/../support/common.sh"
ulimit -c 0
mkdir out
printf '%s\n' '%%MatrixMarket matrix array integer general' '1 1' 3 >a.mtx

# run SIGNAL VARIABLES...
run() {
  echo precious >out/c.mtx
  status=0
  env --default-signal SIGNAL="$1" LD_PRELOAD="$interrupter" "${@:2}" "$libraries/../bin/awe" gemm a.mtx a.mtx -o out/c.mtx >/dev/null ||
    status=$?
  [[ $(ls -A out) == c.mtx ]] || fail "signal $1 leaves $(ls -A out)"
}
stopped() {
  run "$(kill -l "$1")" "${@:2}"
  ((status == 128 + $(kill -l "$1"))) || fail "$1 gives the status $status"
  [[ $(<out/c.mtx) == precious ]] || fail "$1 spoils the old output"
}

interrupter=$2
for file_system in HAS_UNNAMED_FILES=1 NO_UNNAMED_FILES=1; do
  for signal in INT TERM HUP XCPU; do stopped $signal $file_system; done
  run 0 $file_system
  [[ $(tail -1 out/c.mtx) == 9 ]] || fail "there is no result with $file_system"
done
case $(stat -f -c %T .) in ext* | tmpfs | xfs | btrfs) stopped KILL ;; esac

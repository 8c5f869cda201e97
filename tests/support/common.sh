# shellcheck shell=bash
# For the tests that are scripts. Each gets the folder of the libraries as its first argument.
set -euo pipefail
libraries=$(realpath "$1")
here=$(dirname "$(realpath "$0")")
root=$(realpath "$here/../..")
system=/usr/lib/$(uname -m)-linux-gnu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
  echo "FAILED: $*"
  exit 1
}

# CI installs every such program, so there a missing one is a failure.
needs() {
  [[ -e $1 ]] || command -v "$1" >/dev/null && return
  [[ -z ${AWE_TEST_STRICT:-} ]] || fail "$1 is missing"
  echo "skipped: $1 is missing"
  exit 77
}

preloaded() { LD_PRELOAD=$libraries/libawe_blas.so AWE_LOG=1 "$@"; }

# served PATTERN LEAST: the log shows at least that many such calls, and none that went elsewhere.
served() {
  local calls
  calls=$(grep -c "^awe: $1" log || true)
  ((calls >= $2)) || fail "libawe served $calls calls like $1"
  if grep -m 3 '^libawe_blas:' log; then fail "a call was not served"; fi
  echo "libawe served $calls calls like $1"
}

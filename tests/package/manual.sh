#!/usr/bin/env bash
# Runs each page's blocks of shell, of C and, given an interpreter for the package, of Python. Blocks marked bash are the
# build's own commands, which CI and the slow checks run.
source "$(dirname "$0")/../support/common.sh"
needs /usr/bin/python3
needs gfortran
export PATH=$libraries/../bin:/usr/bin:$PATH LD_LIBRARY_PATH=$libraries LIBRARY_PATH=$libraries CPATH=$root/include
cp -r "$root/examples" .

# blocks LANGUAGE PAGE [ONLY THE NTH]
blocks() {
  awk -v fence='```'"$1" -v nth="${3:-0}" '$0 == "```" { inside = 0 } inside; $0 == fence { inside = ++seen == nth || !nth }' "$2"
}

for page in "$root/README.md" "$root"/docs/*.md; do
  for ((i = 1; i <= $(grep -cx '```c' "$page"); ++i)); do
    blocks c "$page" $i >example.c
    { cc -Wall -Werror example.c -lawe -o example && ./example; } || fail "C example $i of $page"
  done
  blocks sh "$page" >example.sh
  bash -euo pipefail example.sh >output 2>&1 || fail "the commands of $page: $(tail output)"
  if [[ -n ${2:-} ]]; then
    blocks pycon "$page" >example.txt
    PYTHONPATH=$libraries/../python "$2" -B -m doctest example.txt || fail "the Python examples of $page"
  fi
  # What a page shows as output was printed.
  if blocks text "$page" | grep -vxFf output; then fail "$page shows output that its commands do not print"; fi
  grep -o '](\([^)#:]*\)[)#]' "$page" | sed 's/^](//; s/.$//' >links || true
  while read -r link; do [[ -e $(dirname "$page")/$link ]] || fail "$page links to $link"; done <links
done

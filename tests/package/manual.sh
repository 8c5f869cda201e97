#!/usr/bin/env bash
# Checks the manual. It runs each page's blocks of shell, of C and, given an interpreter for the package, of Python, follows
# the page's links, and checks the README's speeds. Blocks marked bash are the build's own commands, which CI and the slow checks run.
source "$(dirname "$0")/../support/common.sh"
source "$here/pages.sh"
needs /usr/bin/python3
needs gfortran
export PATH=$libraries/../bin:/usr/bin:$PATH LD_LIBRARY_PATH=$libraries LIBRARY_PATH=$libraries CPATH=$root/include
cp -r "$root/examples" .

# anchors PAGE: the names that GitHub gives to the page's headings.
anchors() {
  awk '/^```/ { in_block = !in_block }
    !in_block && sub(/^#+ /, "") { $0 = tolower($0); gsub(/[^a-z0-9_ -]/, ""); gsub(/ /, "-"); print }' "$1"
}

check_links() {
  local file anchor target
  grep -o '](\([^):]*\))' "$1" | sed 's/^](//; s/)$//' >links || true
  while IFS='#' read -r file anchor; do
    target=$(dirname "$1")/${file:-$(basename "$1")}
    [[ -e $target ]] || fail "$1 links to $file"
    [[ -z $anchor ]] || grep -qxFe "$anchor" <(anchors "$target") || fail "$1 links to $file#$anchor, which is no heading"
  done <links
}

# Each of the README's speeds must be in a row of the performance page that has the same product and peer. That page names
# the machine of each table in bold, at the start of a line above it.
check_speeds() {
  local plot="python3 scripts/plot_speeds.py README.md"
  (cd "$root" && $plot | cmp -s - docs/images/speeds.svg) || fail "the plot is out of date; run $plot >docs/images/speeds.svg"
  awk -F ' *[|] *' '
    FNR == 1 { is_readme = NR > 1 }
    !is_readme && /^\*\*/ { split($0, words, /\*\*/); machine = words[2] }
    !is_readme { for (i = 4; i < NF; ++i) is_measured[$2, $3, machine, $i] = 1 }
    is_readme && /^## / { in_speeds = $0 == "## Measured speeds" }
    in_speeds && /^[|]/ && ++rows > 2 && !is_measured[$2, $3, $4, $5] { print; missing = 1 }
    END { exit missing || rows <= 2 }' "$root/docs/performance.md" "$root/README.md" ||
    fail "the README has speeds that docs/performance.md lacks"
}

check_speeds
for page in "$root/README.md" "$root"/docs/*.md; do
  check_links "$page"
  save_named_files "$page"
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
done

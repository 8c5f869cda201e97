#!/usr/bin/env bash
# Runs each recipe of "Making a program reproducible" in a clone of the last commit. Its two runs must print the same, and
# without libawe they must not.
source "$(dirname "$0")/../support/common.sh"
source "$here/pages.sh"
for program in micromamba Rscript gfortran; do needs $program; done
page=$root/docs/reproducible.md
git clone -q "$root" . && ln -s "$libraries/.." build
save_named_files "$page"

# distinct_lines: the number of different lines among the last two that the commands on standard input print.
distinct_lines() {
  AWE_CUDA=OFF bash -euo pipefail >output 2>&1 || fail "recipe $i: $(tail output)" >&2
  tail -2 output | tee -a /dev/stderr | sort -u | wc -l
}
for ((i = 1; i <= $(grep -cx '```bash' "$page"); ++i)); do
  (($(blocks bash "$page" $i | distinct_lines) == 1)) || fail "the runs of recipe $i differ"
  (($(blocks bash "$page" $i | tail -2 | sed -E 's/(build.bin.awe|-m libawe) run //' | distinct_lines) == 2)) ||
    fail "recipe $i shows nothing"
done

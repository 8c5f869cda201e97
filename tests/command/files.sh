#!/usr/bin/env bash
# The command on files that NumPy and SciPy write, with the Python that the second argument names.
source "$(dirname "$0")/../support/common.sh"
"$2" -c 'import scipy' 2>/dev/null || needs "SciPy for $2"

for script in written_files written_tables refused_files; do "$2" "$here/$script.py" "$libraries/../bin/awe" || fail "$script"; done

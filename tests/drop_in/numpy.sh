#!/usr/bin/env bash
# NumPy under the preload, with the Python that the second argument names.
source "$(dirname "$0")/../support/common.sh"
"$2" -c 'import numpy' 2>/dev/null || needs "NumPy for $2"

preloaded "$2" "$here/numpy_product.py" "$libraries/../bin/awe" 2>log || fail "$(tail log)"
served aweDgemm 4
served aweZgemm 1

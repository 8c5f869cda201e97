#!/usr/bin/env bash
# Under the preload, a machine's GPU is left alone until a call gains from it. The driver here is a file that says
# when it is loaded, and has no device.
source "$(dirname "$0")/../support/common.sh"
needs /usr/bin/python3

cc -shared -fPIC -xc - -o libcuda.so.1 <<'C'
#include <stdio.h>
__attribute__((constructor)) static void announce(void) { fputs("the driver is loaded\n", stderr); }
C
# multiply ORDER
multiply() {
  LD_LIBRARY_PATH=$work AWE_BACKEND=auto preloaded /usr/bin/python3 -c "
import numpy as np
a = np.ones(($1, $1))
assert (a @ a.copy() == $1).all() and (np.linalg.solve(np.eye($1), a) == 1).all()
print(*{line.split('/')[-1] for line in open('/proc/self/maps') if 'libcu' in line or 'awe_cuda' in line})" >loaded 2>log || fail "$(tail log)"
  served '.*gemm.* backend=cpu' 1
}

for order in 3 100; do
  multiply $order
  if grep 'driver is loaded' log || grep cu loaded; then fail "a product of order $order has loaded CUDA"; fi
done
multiply 1000
grep 'driver is loaded' log || fail "a large product does not look for a GPU"

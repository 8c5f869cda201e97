// TRSM, computed by the exact sequence of products and divisions that docs/blas.md specifies.
#pragma once

#include "src/routines/substitution.hpp"
#include "src/routines/workbench.hpp"

namespace awe::routines {

// The systems T x = alpha b, for `count` right-hand sides b. Each row of `sides` holds one b, and is
// overwritten by its solution x.
struct TriangularSystem {
  View t;
  int64_t order;  // the number of unknowns in each system
  View sides;
  int64_t count;
  ScalarArgument alpha;
};

void solve(Workbench& bench, const TriangularSystem& system);

}  // namespace awe::routines

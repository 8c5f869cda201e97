// TRSM and TRSV, as the sequence of products and divisions that docs/blas.md defines.
#pragma once

#include "src/routines/workbench.hpp"

namespace awe::routines {

// So many unknowns have the terms of all earlier ones subtracted in one product.
constexpr int64_t kLargestSolvedBlock = 256;

// Each row of `sides` is one right-hand side b, and the x with T x = alpha b takes its place.
struct TriangularSystem {
  View t;
  int64_t order;
  View sides;
  int64_t count;
  ScalarArgument alpha;
};

void solve(Workbench& bench, const TriangularSystem& system);

}  // namespace awe::routines

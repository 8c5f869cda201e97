// TRSM and TRSV, as the sequence of products and divisions that docs/blas.md defines.
#pragma once

#include "src/routines/workbench.hpp"

namespace awe::routines {

// TRSM solves this many unknowns at a time, after one product has subtracted the terms of all earlier ones.
// The value decides the bits of a solution, and must never change.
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

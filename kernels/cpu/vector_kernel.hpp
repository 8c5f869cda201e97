// The loops of BLAS that have no sum. docs/blas.md gives each one's order of operations. They round in the
// processor's mode, and where vectors overlap they behave as if they went element by element.
#pragma once

#include "kernels/common/problem.hpp"

namespace awe::cpu {

// `data` is its first element, whatever the sign of the stride.
struct StridedVector {
  void* data;
  int64_t stride;
  aweType_t type;
  bool is_conjugated = false;  // for the x of add_multiple() alone
};

struct VectorKernel {
  void (*copy)(const StridedVector& x, const StridedVector& y, int64_t count);
  void (*swap)(const StridedVector& x, const StridedVector& y, int64_t count);
  // A real factor multiplies each part by itself.
  void (*scale)(const StridedVector& x, int64_t count, const Scalar& factor, bool is_real);
  // y += factor x.
  void (*add_multiple)(const StridedVector& x, const StridedVector& y, int64_t count, const Scalar& factor);
  // Each pair (x, y) is multiplied by a real matrix, which is given by rows.
  void (*rotate)(const StridedVector& x, const StridedVector& y, int64_t count, const double (&matrix)[4]);
  // Of the first element with the largest magnitude, or sum of its parts' magnitudes. A NaN counts only if it
  // is first.
  int64_t (*index_of_largest)(const StridedVector& x, int64_t count);
  // For a stride of 1. It stops short of any quotient that is not finite, or whose steps may overflow or
  // underflow, and returns how many it has stored.
  int64_t (*divide)(const StridedVector& x, int64_t count, const Scalar& divisor);
};

extern const VectorKernel kBaselineVectors;
#if defined(__x86_64__)
extern const VectorKernel kAvx2Vectors, kAvx512Vectors;
#endif

}  // namespace awe::cpu

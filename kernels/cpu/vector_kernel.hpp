// The kernels of the BLAS vector operations that have no long sum, such as SCAL, AXPY and ROT. docs/blas.md
// gives the order of operations of each. They round in the processor's current mode. Where vectors overlap,
// the result is that of a loop that takes one element at a time.
#pragma once

#include "kernels/common/view.hpp"

namespace awe::cpu {

// A BLAS vector. `data` points to its first element, whatever the sign of the stride.
struct StridedVector {
  void* data;
  int64_t stride;
  aweType_t type;
  bool is_conjugated = false;  // only the unpacked kernels read this
};

// GER, SYR, SYR2 and their variants. Each column of A gains a multiple of x, and in SYR2 then a multiple of
// y.
struct RankUpdate {
  View a;  // a full or packed matrix or triangle, which is written
  int64_t rows;
  StridedVector x, y;
  Scalar alpha;
  bool has_real_alpha, has_two_terms;
  bool is_hermitian;  // the factor of a column has the conjugate of y's element
  bool conjugates_x, conjugates_y;
};

struct VectorKernel {
  void (*copy)(const StridedVector& x, const StridedVector& y, int64_t count);
  void (*swap)(const StridedVector& x, const StridedVector& y, int64_t count);
  // x *= factor. With `is_real`, the two parts of a complex element are multiplied separately.
  void (*scale)(const StridedVector& x, int64_t count, const Scalar& factor, bool is_real);
  // y += factor x.
  void (*add_multiple)(const StridedVector& x, const StridedVector& y, int64_t count, const Scalar& factor);
  // Updates some columns. As in the reference BLAS, a column that would gain only zeros is skipped. The
  // diagonal of a Hermitian matrix always has its imaginary part cleared.
  void (*update_columns)(const RankUpdate& update, Span columns);
  // Multiplies each pair of elements (x, y) by a real 2 x 2 matrix, which is given in row-major order.
  void (*rotate)(const StridedVector& x, const StridedVector& y, int64_t count, const double (&matrix)[4]);
  // Returns the index of the first element of largest size: its magnitude, or if it is complex the sum of its
  // parts' magnitudes. A NaN is chosen only if it is the vector's first element.
  int64_t (*index_of_largest)(const StridedVector& x, int64_t count);
  // x /= divisor, for a stride of 1. Returns how many leading elements it has divided. It stops before any
  // quotient that is not finite, or whose intermediate steps may overflow or underflow.
  int64_t (*divide)(const StridedVector& x, int64_t count, const Scalar& divisor);
};

extern const VectorKernel kBaselineVectors;
#if defined(__x86_64__)
extern const VectorKernel kAvx2Vectors, kAvx512Vectors;
#endif

}  // namespace awe::cpu

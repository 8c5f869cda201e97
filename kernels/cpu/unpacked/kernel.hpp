// The interface of the unpacked kernels, which compute correctly rounded sums straight from the operands.
// They serve small products, matrix-vector products and triangular solves, where packing would take longer
// than multiplying. They allocate no memory.
//
// Each kernel takes every entry through Ziv's strategy to its end (see refinement.hpp), and returns the bits
// of aweFloatException_t that it has raised. The processor must be in its default floating-point modes.
#pragma once

#include "kernels/common/view.hpp"
#include "kernels/cpu/vector_kernel.hpp"

namespace awe::cpu {

// Some entries of y = alpha A x + beta y. The elements that a triangle or band leaves out make no terms. A
// must be stored with a row stride of 1, and must not be negated.
struct MatrixVector {
  View a;
  Span rows;           // the rows of A whose entries are wanted
  Span positions;      // the columns of A that make terms
  StridedVector x;     // it is indexed by position, from 0
  const Epilogue* y;   // the entries are contiguous, and must not overlap A or x
  int64_t first_in_y;  // the index in `y` of the entry of rows.first
  Interruption* interruption = nullptr;
};

// Memory for the running sums of some rows of a matrix-vector product. With more rows at a time, a
// column-major A is read in longer pieces, and more of a symmetric one is read only once. The kernels use the
// stack if the buffer has no more than kRowsOnStack rows. A complex row counts as two.
struct RowBuffer {
  static constexpr int64_t kRowsOnStack = 128, kBytesForARow = 41, kRowMultiple = 64;

  std::byte* data = nullptr;  // aligned to 64 bytes
  int64_t rows = 0;           // a multiple of kRowMultiple
};

// A product of short sums is computed in register tiles of one vector of rows by kTileColumns columns. Any
// other is computed as one matrix-vector product for each column.
constexpr int kLongestShortSum = 64, kTileColumns = 4;
AWE_INLINE bool takes_tiles(int64_t m, int64_t n, int64_t k) {
  return k <= kLongestShortSum && (n > 1 || max(m, k) <= 4);
}

// The last stage of a triangular solve, as docs/blas.md defines it: substitution within one diagonal block.
struct DiagonalBlock {
  static constexpr int kMostUnknowns = 16;

  View t;
  int64_t first;  // the unknown that is solved first
  int step;       // 1 for a lower triangle, and -1 for an upper one
  int unknowns;
  // The right-hand sides, which the solutions overwrite. Unknown i of side j is at index
  // i * unknown_stride + j * side_stride.
  void* sides;
  int64_t unknown_stride, side_stride, count;
  Scalar alpha;  // the factor of the right-hand sides, which is not 0
  RoundingRule rule;
};

// The terms of DOT, NRM2 and ASUM. The two parts of a complex element count separately in the last two.
enum class Summand { product, square, magnitude };

// One of those three routines. y has the type of x, and is read only for products.
struct VectorSum {
  Summand summand;
  StridedVector x, y;
  int64_t length;  // at least 1
  void* result;
  aweType_t result_type;
  bool adds_to_result;  // the result's old value is one more term, as in SDSDOT
  aweDirection_t direction;
};

struct UnpackedKernel {
  int lanes;  // the doubles in a vector
  // Computes an exact floating-point product of any shape.
  int (*multiply)(const Problem&, const RowBuffer&);
  int (*multiply_vector)(const MatrixVector&, const RowBuffer&);
  int (*sum)(const VectorSum&);
  int (*solve)(const DiagonalBlock&);
};

extern const UnpackedKernel kBaselineUnpacked;
#if defined(__x86_64__)
extern const UnpackedKernel kAvx2Unpacked, kAvx512Unpacked;
#endif

}  // namespace awe::cpu

// In NumPy, the leading axes of matmul's operands form a stack of products with arbitrary strides. This file
// turns such a stack into as few BLAS-style calls as it can.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "python/native/types.hpp"

namespace awe::python {

// A matrix with arbitrary strides, which count elements. The stride of an axis of length 1 is ignored.
struct Matrix {
  char* data = nullptr;
  const Type* type = nullptr;
  int64_t rows = 1, columns = 1;
  int64_t row_stride = 0, column_stride = 0;

  [[nodiscard]] Matrix transposed() const { return {data, type, columns, rows, column_stride, row_stride}; }
  [[nodiscard]] bool is_by_columns() const {
    return rows == 0 || columns == 0 ||
           ((rows == 1 || row_stride == 1) && (columns == 1 || column_stride >= rows));
  }
  [[nodiscard]] bool is_by_rows() const { return transposed().is_by_columns(); }
  [[nodiscard]] bool suits_blas() const { return is_by_columns() || is_by_rows(); }

  // The trans and leading-dimension arguments for a matrix that suits BLAS.
  [[nodiscard]] aweOperation_t operation() const { return is_by_columns() ? AWE_OP_N : AWE_OP_T; }
  [[nodiscard]] int64_t ld() const;
};

// One axis of a stack of products.
struct Axis {
  int64_t length = 1;
  std::array<int64_t, 3> strides{};  // of A, B and C

  // The same axis in the transposed product C^T = B^T A^T.
  [[nodiscard]] Axis transposed() const { return {length, {strides[1], strides[0], strides[2]}}; }
};

// An operand's zero points; `data` is null if it has none. With an increment of 0, all lines share one.
struct ZeroPoints {
  const int32_t* data = nullptr;
  int64_t increment = 0;
};

// One call of the C API, which computes C = A B at each step along the `batch` axis.
struct Gemm {
  Matrix a, b, c;
  ZeroPoints zero_a, zero_b;
  Axis batch;

  // The product C^T = B^T A^T, which writes the same entries to the same addresses.
  [[nodiscard]] Gemm transposed() const;
  void advance(const Axis& axis, int64_t steps);
};

// Calls visit(gemm) at each step along the axes, which are listed outermost first.
template <class Visit>
void for_each_member(Gemm gemm, std::span<const Axis> axes, const Visit& visit) {
  if (axes.empty()) return visit(gemm);
  for (int64_t i = 0; i < axes[0].length; ++i) {
    if (i > 0) gemm.advance(axes[0], 1);
    axes.size() == 1 ? visit(gemm) : for_each_member(gemm, axes.subspan(1), visit);
  }
}

// A stack as a nest of loops around one Gemm. Axes are merged with each other, folded into the rows or
// columns of the Gemm, or made its batch wherever the strides allow.
class Stack {
 public:
  // The axes are listed outermost first. Unless `may_transpose` lets A and B change places, C must be
  // column-major. `has_batched_call` says whether the entry point to be called takes a batch.
  Stack(const Gemm& first, std::vector<Axis> axes, bool may_transpose, bool has_batched_call);

  [[nodiscard]] const Gemm& first() const { return first_; }

  [[nodiscard]] double calls() const;

  // Calls visit(gemm) for each call that the stack needs. C is column-major in every one.
  template <class Visit>
  void for_each_call(const Visit& visit) const {
    for_each_member(first_, loops_,
                    [&](const Gemm& gemm) { visit(gemm.c.is_by_columns() ? gemm : gemm.transposed()); });
  }

 private:
  Gemm first_;
  std::vector<Axis> loops_;
};

}  // namespace awe::python

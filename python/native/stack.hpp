// A stack of products with NumPy's strides, as few calls with those of BLAS.
#pragma once

#include <array>
#include <vector>

#include "python/native/types.hpp"

namespace awe::python {

// Strides count elements, and are of no account along an axis of length 1.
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

  // These two describe a matrix that does.
  [[nodiscard]] aweOperation_t operation() const { return is_by_columns() ? AWE_OP_N : AWE_OP_T; }
  [[nodiscard]] int64_t ld() const;
};

// Of a stack.
struct Axis {
  int64_t length = 1;
  std::array<int64_t, 3> strides{};  // of A, B and C

  // For C^T = B^T A^T.
  [[nodiscard]] Axis transposed() const { return {length, {strides[1], strides[0], strides[2]}}; }
};

// Null for none. An increment of 0 gives one to every line.
struct ZeroPoints {
  const int32_t* data = nullptr;
  int64_t increment = 0;
};

// C = A B, for each member of a batch.
struct Gemm {
  Matrix a, b, c;
  ZeroPoints zero_a, zero_b;
  Axis batch;

  // C^T = B^T A^T, which writes the same entries to the same places.
  [[nodiscard]] Gemm transposed() const;
  void advance(const Axis& axis, int64_t steps);
};

class Stack {
 public:
  // The axes come outermost first. Unless A and B may change places, C must be stored by columns.
  Stack(const Gemm& first, std::vector<Axis> axes, bool may_transpose, bool has_batched_call);

  [[nodiscard]] const Gemm& first() const { return first_; }

  [[nodiscard]] double calls() const;

  // C is stored by columns in each of them.
  template <class Visit>
  void for_each_call(const Visit& visit) const {
    walk(first_, 0, visit);
  }

 private:
  template <class Visit>
  void walk(Gemm gemm, size_t level, const Visit& visit) const {
    if (level == loops_.size()) return visit(gemm.c.is_by_columns() ? gemm : gemm.transposed());
    for (int64_t i = 0; i < loops_[level].length; ++i) {
      if (i > 0) gemm.advance(loops_[level], 1);
      walk(gemm, level + 1, visit);
    }
  }

  Gemm first_;
  std::vector<Axis> loops_;
};

}  // namespace awe::python

// A View says how an array that BLAS stores stands for a matrix. The storage may be dense, triangular, banded
// or packed, and the matrix may be symmetric, Hermitian, transposed, conjugated or negated. Nothing outside
// the stored elements is ever read.
#pragma once

#include "kernels/common/problem.hpp"

namespace awe {

// Says what the elements across the diagonal from the stored ones are: zeros, copies or conjugates.
enum class Mirror : int { none, symmetric, hermitian };

struct View {
  static constexpr int64_t kWhole = int64_t{1} << 60;  // more diagonals than any matrix has

  const void* data;
  aweType_t type;
  int64_t row_stride, column_stride;
  int growth = 0;  // in packed storage, the distance between columns changes by this with each column
  int64_t below = kWhole, above = kWhole;  // how many subdiagonals and superdiagonals are stored
  Mirror mirror = Mirror::none;
  bool has_unit_diagonal = false;
  bool is_transposed = false, is_conjugated = false, is_negated = false;

  [[nodiscard]] AWE_INLINE int64_t index_of(int64_t row, int64_t column) const {
    return row * row_stride + column * column_stride +
           (growth == 0 ? 0 : growth * (column * (column - 1) / 2));
  }
  // Tells whether a diagonal is stored. A diagonal's offset is its row minus its column, in the stored array.
  [[nodiscard]] AWE_INLINE bool stores(int64_t offset) const { return offset <= below && -offset <= above; }

  // Returns the offsets of the diagonals that cross a submatrix of the view.
  [[nodiscard]] AWE_INLINE Span offsets_in(const Span& rows, const Span& columns) const {
    const int64_t least = is_transposed ? columns.first - (rows.end - 1) : rows.first - (columns.end - 1);
    return {least, least + rows.length() + columns.length() - 1};
  }
  // Tells whether every element on these diagonals is read from the array, and is not implied or adjusted.
  [[nodiscard]] AWE_INLINE bool stores_all(const Span& offsets) const {
    const bool has_own_diagonal = has_unit_diagonal || mirror == Mirror::hermitian;
    return stores(offsets.first) && stores(offsets.end - 1) &&
           !(has_own_diagonal && offsets.first <= 0 && offsets.end > 0);
  }

  // Returns the columns in which row 0 of the view can have elements. Those of row i are i further on.
  [[nodiscard]] AWE_INLINE Span positions_of_row_0() const {
    if (mirror != Mirror::none) return {-max(below, above), max(below, above) + 1};
    return is_transposed ? Span{-above, below + 1} : Span{-below, above + 1};
  }
  // Returns the rows of the view that can have an element in any of some columns.
  [[nodiscard]] AWE_INLINE Span rows_with_terms(const Span& columns) const {
    const Span of_row_0 = positions_of_row_0();
    return columns.length() == 0 ? Span{0, 0}
                                 : Span{columns.first - of_row_0.end + 1, columns.end - of_row_0.first};
  }

  [[nodiscard]] AWE_INLINE View transposed() const {
    View other = *this;
    other.is_transposed = !is_transposed;
    return other;
  }
  [[nodiscard]] AWE_INLINE View conjugated() const {
    View other = *this;
    other.is_conjugated = !is_conjugated;
    return other;
  }
};

// A real or a complex element. For a real type, `imag` is loaded as 0 and is never stored.
template <class Real>
struct Element {
  Real real, imag;

  static AWE_INLINE Element at(const void* data, int64_t index, int parts) {
    const Real* from = static_cast<const Real*>(data) + index * parts;
    return {from[0], parts == 2 ? from[1] : 0};
  }
  AWE_INLINE void store(void* data, int64_t index, int parts) const {
    Real* to = static_cast<Real*>(data) + index * parts;
    to[0] = real;
    if (parts == 2) to[1] = imag;
  }
  [[nodiscard]] AWE_INLINE Element with_signs(bool conjugates, bool negates) const {
    return {negated_if(real, negates), negated_if(imag, conjugates != negates)};
  }
};

// Returns element (row, column) of the matrix that a view stands for.
template <class Real>
AWE_INLINE Element<Real> element_of(const View& x, int64_t row, int64_t column) {
  const int64_t offset = x.is_transposed ? column - row : row - column;
  const bool is_mirrored = x.mirror != Mirror::none && !x.stores(offset);
  Element<Real> found{offset == 0 ? Real{1} : Real{0}, 0};
  if (x.stores(is_mirrored ? -offset : offset) && !(offset == 0 && x.has_unit_diagonal)) {
    const int64_t index = x.is_transposed != is_mirrored ? x.index_of(column, row) : x.index_of(row, column);
    found = Element<Real>::at(x.data, index, parts_of(x.type));
  }
  if (offset == 0 && x.mirror == Mirror::hermitian) found.imag = 0;
  return found.with_signs(x.is_conjugated != (is_mirrored && x.mirror == Mirror::hermitian), x.is_negated);
}

}  // namespace awe

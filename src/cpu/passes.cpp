// pass_over_entry() defines the result of a pass. This file adds fast paths for whole rectangles.
#include "src/cpu/passes.hpp"

#include <algorithm>

namespace awe::cpu {
namespace {

// A rectangle of the matrix that the pass writes.
struct Rectangle {
  Span rows, columns;
};

constexpr int64_t kLongestSmallSide = 16;

// Copies a small part of any view into a dense matrix. Each column has at most one run of elements that are
// read down a stored column, one that is read along a stored row, and one element of the diagonal.
template <class Real, int Parts>
void copy_by_columns(const View x, const Span rows, const Span columns, Real* to, int64_t ld) {
  const auto* const data = static_cast<const Real*>(x.data);
  const bool has_mirror = x.mirror != Mirror::none, is_hermitian = x.mirror == Mirror::hermitian;
  if (!has_mirror && !x.stores_all(x.offsets_in(rows, columns))) {
    for (int64_t j = 0; j < columns.length(); ++j)
      std::fill_n(to + j * ld * Parts, rows.length() * Parts, Real{0});
  }
  for (int64_t j = columns.first; j < columns.end; ++j, to += ld * Parts) {
    const auto copy_run = [&](const Span& run, int64_t first, int64_t step, bool is_mirrored) {
      const bool conjugates = x.is_conjugated != (is_mirrored && is_hermitian);
#pragma GCC unroll 1
      for (int64_t i = run.first; i < run.end; ++i)
        Element<Real>::at(data, first + i * step, Parts)
            .with_signs(conjugates, x.is_negated)
            .store(to, i - rows.first, Parts);
    };
    const int64_t unit = x.has_unit_diagonal ? 1 : 0, above = x.above == 0 ? -unit : x.above,
                  below = x.below == 0 ? -unit : x.below;
    if (has_mirror || !x.is_transposed)
      copy_run(Span{j - above, j + below + 1}.within(rows), j * x.column_stride, x.row_stride,
               x.is_transposed);
    if (has_mirror || x.is_transposed)
      copy_run(Span{j - below, j + above + 1}.within(rows), j * x.row_stride, x.column_stride,
               !x.is_transposed);
    if ((x.has_unit_diagonal || is_hermitian) && j >= rows.first && j < rows.end)
      element_of<Real>(x, j, j).store(to, j - rows.first, Parts);
  }
}

template <class Real, int Parts>
class CpuPass {
 public:
  explicit CpuPass(const Pass& pass) : pass_(pass), to_(pass.to), from_(pass.from) {}

  [[nodiscard]] int by_entries(const Rectangle& x) const {
    int exceptions = 0;
    for (int64_t column = x.columns.first; column < x.columns.end; ++column) {
      for (int64_t row = x.rows.first; row < x.rows.end; ++row)
        exceptions |= pass_over_entry<Real>(pass_, to_, row, column);
    }
    return exceptions;
  }

  // Copies a rectangle by halving it until each part is all stored elements, all mirrored ones, all zeros, or
  // small.
  void copy(const Rectangle& x) const {
    const int64_t rows = x.rows.length(), columns = x.columns.length();
    const Span offsets = from_.offsets_in(x.rows.moved(pass_.first_row), x.columns.moved(pass_.first_column));
    const bool has_mirror = from_.mirror != Mirror::none;
    if (from_.stores_all(offsets)) return copy_stored(x, /*is_mirrored=*/false);
    if (has_mirror && from_.stores_all({1 - offsets.end, 1 - offsets.first}))
      return copy_stored(x, /*is_mirrored=*/true);
    const int64_t width = max(from_.below, from_.above);
    if (offsets.first > (has_mirror ? width : from_.below) ||
        -offsets.end >= (has_mirror ? width : from_.above))
      return clear(x);
    if (max(rows, columns) <= kLongestSmallSide) return copy_small(x);
    Rectangle first = x, second = x;
    const auto side = rows > columns ? &Rectangle::rows : &Rectangle::columns;
    (first.*side).end = (second.*side).first = ((x.*side).first + (x.*side).end) / 2;
    copy(first);
    copy(second);
  }

  void clear(const Rectangle& x) const {
    for (int64_t column = x.columns.first; column < x.columns.end; ++column)
      std::fill(entry(x.rows.first, column), entry(x.rows.end, column), Real{0});
  }

  // The vector kernel rounds only to nearest, and stops where an intermediate value may leave the range of a
  // Real. by_entries() divides the rest of the column.
  [[nodiscard]] int divide(const Stages& stages) const {
    const auto divisor = element_of<Real>(from_, pass_.first_row, pass_.first_column);
    int exceptions = 0;
    for (int64_t column = 0; column < pass_.columns; ++column) {
      const int64_t done = to_.rule.direction != AWE_DIRECTION_NEAREST
                               ? 0
                               : stages.vectors->divide({entry(0, column), 1, to_.type}, pass_.rows,
                                                        {0, divisor.real, divisor.imag});
      exceptions |= by_entries({{done, pass_.rows}, {column, column + 1}});
    }
    return exceptions;
  }

 private:
  [[nodiscard]] Real* entry(int64_t row, int64_t column) const {
    return static_cast<Real*>(to_.data) + (row + column * to_.ld) * Parts;
  }

  void copy_small(const Rectangle& x) const {
    copy_by_columns<Real, Parts>(from_, x.rows.moved(pass_.first_row), x.columns.moved(pass_.first_column),
                                 entry(x.rows.first, x.columns.first), to_.ld);
  }

  void copy_stored(const Rectangle& x, bool is_mirrored) const {
    const bool conjugates = from_.is_conjugated != (is_mirrored && from_.mirror == Mirror::hermitian);
    const bool negates = from_.is_negated;
    const int64_t step = from_.row_stride * Parts;
    const auto source = [&](int64_t row, int64_t column) {
      return static_cast<const Real*>(from_.data) + from_.index_of(row, column) * Parts;
    };
    const auto move = [=](const Real* from, Real* to) {
      const auto element = Element<Real>::at(from, 0, Parts);
      element.with_signs(conjugates, negates).store(to, 0, Parts);
    };
    if (from_.is_transposed == is_mirrored) {
      for (int64_t column = x.columns.first; column < x.columns.end; ++column) {
        const Real* from = source(pass_.first_row + x.rows.first, pass_.first_column + column);
        Real* const to = entry(x.rows.first, column);
        for (int64_t i = 0, rows = x.rows.length(); i < rows; ++i) move(from + i * step, to + i * Parts);
      }
      return;
    }
    // Transpose in small blocks, which fill whole cache lines and touch only a few pages.
    constexpr int64_t kAtOnce = 8, kColumnsAtOnce = 64;
    for (int64_t column = x.columns.first; column < x.columns.end; column += kColumnsAtOnce) {
      const int64_t columns = min(kColumnsAtOnce, x.columns.end - column), ld = to_.ld * Parts;
      for (int64_t row = x.rows.first; row < x.rows.end; row += kAtOnce) {
        const int64_t rows = min(kAtOnce, x.rows.end - row);
        const Real* from[kAtOnce];
        for (int64_t i = 0; i < rows; ++i)
          from[i] = source(pass_.first_column + column, pass_.first_row + row + i);
        Real* const to = entry(row, column);
        for (int64_t j = 0; j < columns; ++j) {
          for (int64_t i = 0; i < kAtOnce && i < rows; ++i) move(from[i] + j * step, to + j * ld + i * Parts);
        }
      }
    }
  }

  const Pass& pass_;
  const Epilogue& to_;
  const View& from_;
};

}  // namespace

void copy_to_dense(const View& from, int64_t rows, int64_t columns, void* to, int64_t ld) {
  dispatch<kBlasTypes>(from.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    copy_by_columns<Real, Parts>(from, {0, rows}, {0, columns}, static_cast<Real*>(to), ld);
  });
}

int run_pass(const Pass& pass, const Stages& stages) {
  return dispatch<kBlasTypes>(pass.to.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    const CpuPass<Real, Parts> on_cpu(pass);
    const Rectangle all{{0, pass.rows}, {0, pass.columns}};
    if (pass.kind == Pass::make_real || pass.kind == Pass::copy_part) return on_cpu.by_entries(all);
    if (pass.kind == Pass::divide) return is_zero(pass.to.alpha) ? 0 : on_cpu.divide(stages);
    is_zero(pass.to.alpha) ? on_cpu.clear(all) : on_cpu.copy(all);
    return 0;
  });
}

}  // namespace awe::cpu

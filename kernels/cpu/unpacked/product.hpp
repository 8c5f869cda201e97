// A matrix product without packing. Short sums are taken a register tile at a time, which is one vector of
// rows by a few columns. Long ones are taken a column at a time, as matrix-vector products.
#pragma once

#include "kernels/common/epilogue.hpp"
#include "kernels/cpu/unpacked/matrix_vector.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// One column of a product as a matrix-vector product.
AWE_INLINE MatrixVector column_of(const Problem& problem, int64_t column) {
  const auto& [a, b] = problem.operands;
  const Epilogue& c = problem.output;
  const int64_t m = problem.extent[kSideA], diagonal = column - c.diagonal;
  const bool is_along = runs_along_depth(a) && (a.line_stride != 1 || m == 1);
  MatrixVector job{
      .a = {.data = address_in(const_cast<void*>(a.data), a.type, a.first),
            .type = a.type,
            .row_stride = 1,
            .column_stride = is_along ? a.line_stride : a.depth_stride,
            .is_transposed = is_along,
            .is_conjugated = a.conjugate},
      .rows = Span{c.entries == Entries::lower ? diagonal : 0, c.entries == Entries::upper ? diagonal + 1 : m}
                  .within({0, m}),
      .positions = {0, problem.depth},
      .x = {address_in(const_cast<void*>(b.data), b.type, element_index(b, column, 0)), b.depth_stride,
            b.type, b.conjugate},
      .y = &c,
      .interruption = problem.interruption};
  job.first_in_y = job.rows.first + column * c.ld;
  const Profile& profile = problem.profile;
  if (profile.exists && profile.side == kSideB) job.positions = positions_of(problem, 0, column);
  if (profile.exists && profile.side == kSideA) {
    (is_along ? job.a.above : job.a.below) = -profile.of_first_line.first;
    (is_along ? job.a.below : job.a.above) = profile.of_first_line.end - 1;
  }
  return job;
}

// The Terms (see terms.hpp) and the Walk (see refinement.hpp) of a register tile. If C has too few columns,
// the last one is repeated.
template <class RealPart, int Parts>
struct Tile {
  using Real = RealPart;
  static constexpr int kParts = Parts;

  const Problem& problem;
  const FactorSigns<Parts>& signs;
  int64_t row, column;
  unsigned lanes;  // those that are rows of C
  const Real* a;
  int64_t a_stride, b_stride;  // between positions, in Reals
  const Real* b[kTileColumns];

  // The zeros outside a Profile are stored, and so harm only the entries that they spoil with an infinity or
  // a NaN. Those entries stay pending, so only the reductions after the first need to skip the zeros.
  template <bool FollowsProfile>
  struct Terms : LanesAreEntries<kTileColumns> {
    const Tile& tile;

    [[nodiscard]] AWE_INLINE int length() const { return static_cast<int>(tile.problem.depth) * Parts; }

    template <bool IsLast = true, class Visit>
    AWE_INLINE void for_each(const Visit& visit) const {
#pragma GCC unroll 1
      for (int64_t k = 0, depth = tile.problem.depth; k < depth; ++k) {
        const Vector elements = load_widened(tile.a + k * tile.a_stride, tile.lanes);
        AWE_UNROLL
        for (int j = 0; j < kTileColumns; ++j) {
          Factors<Parts> y = tile.signs.of_element(tile.b[j] + k * tile.b_stride);
          if (FollowsProfile && tile.problem.profile.exists) {
            const unsigned with_terms = tile.lanes_with_terms(j, k);
            visit(j, only_in(with_terms, elements), y.only_in(with_terms));
          } else {
            visit(j, elements, y);
          }
        }
      }
    }
  };

  [[nodiscard]] AWE_INLINE unsigned lanes_with_terms(int j, int64_t position) const {
    const auto [first, end] = problem.profile.of_first_line;
    if (problem.profile.side == kSideB)
      return position >= first + column + j && position < end + column + j ? kEveryLane : 0;
    return lanes_of_first<Parts>(position - first - row + 1) &
           ~lanes_of_first<Parts>(position - end - row + 1);
  }

  // Makes exact the parts of column j's diagonal entry that are known to be 0.
  AWE_INLINE void clear_diagonal(int j, Enclosure& s) const {
    const int64_t entry = column + j - problem.output.diagonal - row;
    if (entry < 0 || entry >= kElements<Parts>) return;
    const unsigned kept =
        ~(problem.zeros_on_diagonal << entry * Parts & Lanes::mask_of(Sums::is_finite(s.error)));
    assign(s, {only_in(kept, s.high), only_in(kept, s.low), only_in(kept, s.tail), only_in(kept, s.error)});
  }

  static constexpr bool of_floats() { return std::is_same_v<Real, float>; }
  static constexpr Interruption* interruption() { return nullptr; }
  [[nodiscard]] int store_exactly(int j, int entry) const {
    return store_exact_sum(column_of(problem, column + j), row + entry);
  }

  template <class Reduction>
  AWE_INLINE void run(const Reduction& reduction, const Span& columns,
                      typename Reduction::Total* totals) const {
    typename Reduction::Total found[kTileColumns];
    reduction.run(Terms<!Reduction::kIsFirst>{{}, *this}, found);
    AWE_UNROLL
    for (int j = 0; j < kTileColumns; ++j) {
      if (j >= columns.first && j < columns.end) Reduction::set(totals[j], found[j]);
    }
  }
};

// Computes a product of short sums, whose three matrices have one type. Rows of A that are contiguous along K
// are transposed into a buffer, a vector of them at a time.
template <class Real, int Parts>
__attribute__((noinline)) int multiply_by_tiles(const Problem& problem) {
  constexpr int kStep = kElements<Parts>;
  const auto& [a, b] = problem.operands;
  const Epilogue& c = problem.output;
  const auto [m, n] = problem.extent;
  FactorSigns<Parts> signs(a.conjugate, b.conjugate);
  Output<Real, Parts> output(c);
  int exceptions = 0;
  alignas(64) Real transposed[kLongestShortSum * Lanes::kCount];
  for (int64_t row = 0; row < m && !is_interrupted(problem.interruption); row += kStep) {
    const auto rows = static_cast<int>(min<int64_t>(kStep, m - row));
    const unsigned lanes = lanes_of_first<Parts>(rows);
    const Real* from = static_cast<const Real*>(a.data) + element_index(a, row, 0) * Parts;
    int64_t stride = a.depth_stride * Parts;
    if (a.line_stride != 1 && rows > 1) {
      for (int64_t i = 0; i < rows; ++i, from += a.line_stride * Parts) {
#pragma GCC unroll 1
        for (int64_t k = 0; k < problem.depth; ++k)
          __builtin_memcpy(transposed + (k * kStep + i) * Parts, from + k * Parts, Parts * sizeof(Real));
      }
      from = transposed, stride = Lanes::kCount;
    }
    for (int64_t column = 0; column < n; column += kTileColumns) {
      const auto columns = static_cast<int>(min<int64_t>(kTileColumns, n - column));
      Tile<Real, Parts> tile{problem, signs, row, column, lanes, from, stride, b.depth_stride * Parts, {}};
      uint8_t pending[kTileColumns];
      unsigned in_any_column = 0;
      AWE_UNROLL
      for (int j = 0; j < kTileColumns; ++j) {
        tile.b[j] =
            static_cast<const Real*>(b.data) + element_index(b, column + min(j, columns - 1), 0) * Parts;
        pending[j] = j < columns ? lanes : 0;
        if (c.entries != Entries::all) {
          const RowSpan wanted = wanted_rows(c, row, rows, column + j);
          pending[j] &= lanes_of_first<Parts>(wanted.end) & ~lanes_of_first<Parts>(wanted.first);
        }
        in_any_column |= pending[j];
      }
      if (std::exchange(in_any_column, 0) == 0) continue;
      Enclosure sums[kTileColumns];
      with_first_level<Real>(tile.of_floats(), [&](const auto& level) AWE_INLINE_LAMBDA {
        tile.run(level, {0, kTileColumns}, sums);
      });
      Real* const corner = static_cast<Real*>(c.data) + (row + column * c.ld) * Parts;
      // In a short column, a masked load would wait for the store to the column before it.
      typename Output<Real, Parts>::Reals old[kTileColumns];
      AWE_UNROLL
      for (int j = 0; j < kTileColumns; ++j)
        old[j] = output.old_values(corner + min(j, columns - 1) * c.ld * Parts, pending[j]);
      AWE_UNROLL
      for (int j = 0; j < kTileColumns; ++j) {
        if (Parts == 2 && problem.zeros_on_diagonal != 0) tile.clear_diagonal(j, sums[j]);
        if (pending[j] != 0)
          in_any_column |= pending[j] =
              output.store_first(sums[j], old[j], corner + j * c.ld * Parts, pending[j]);
      }
      if (__builtin_expect(in_any_column == 0, 1)) continue;
      // The refinement gets copies, so that the first level's values can stay in registers.
      Enclosure copies[kTileColumns];
      Vector facts[kTileColumns];
      uint8_t left[kTileColumns];
      AWE_UNROLL
      for (int j = 0; j < kTileColumns; ++j) assign(copies[j], sums[j]), left[j] = pending[j];
      exceptions |=
          refine(Tile<Real, Parts>(tile), {columns, copies, facts, left, c, row + column * c.ld, c.ld});
    }
  }
  return exceptions | output.exceptions();
}

__attribute__((noinline)) inline int multiply_by_columns(const Problem& problem, const RowBuffer& buffer) {
  int exceptions = 0;
  for (int64_t column = 0; column < problem.extent[kSideB] && !is_interrupted(problem.interruption); ++column)
    exceptions |= multiply_vector(column_of(problem, column), buffer);
  return exceptions;
}

inline int multiply(const Problem& problem, const RowBuffer& buffer) {
  const aweType_t type = problem.output.type;
  if (!takes_tiles(problem.extent[kSideA], problem.extent[kSideB], problem.depth) ||
      problem.operands[kSideA].type != type || problem.operands[kSideB].type != type)
    return multiply_by_columns(problem, buffer);
  return dispatch<kBlasTypes>(type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) AWE_INLINE_LAMBDA {
    return multiply_by_tiles<Real, Parts>(problem);
  });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

// The terms of a matrix-vector product, read from a stored array that may be triangular, banded or packed.
// Rows and columns here are those of the array, whose columns are contiguous.
//
//   AcrossTerms   each row belongs to an entry, so the lanes are entries, as in A x
//   AlongTerms    each column belongs to an entry, so the lanes are terms of one entry, as in A^T x
#pragma once

#include "kernels/cpu/unpacked/terms.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// The diagonals of a stored array that make terms. A diagonal's offset is its row minus its column.
template <class Real, int Parts>
struct Diagonals {
  const Real* data;
  int64_t column_stride, growth;  // as in View
  int64_t least, most;            // the offsets of the first and the last diagonal
  // The lanes of an element on the main diagonal that are not read, and those among them that stand for 1.
  // The others stand for 0.
  unsigned unread, ones;

  [[nodiscard]] AWE_INLINE const Real* column(int64_t j) const {
    return data + (j * column_stride + growth * (j * (j - 1) >> 1)) * Parts;
  }

  // The rows in which any of some columns has an element, and the columns in which any of some rows has.
  [[nodiscard]] AWE_INLINE Span rows_of(const Span& columns) const {
    return {columns.first + least, columns.end + most};
  }
  [[nodiscard]] AWE_INLINE Span columns_of(const Span& rows) const {
    return {rows.first - most, rows.end - least};
  }
  // The rows in which every one of some columns has an element that is simply read.
  [[nodiscard]] AWE_INLINE Span plain_rows_of(const Span& columns) const {
    return {columns.end - 1 + least + (unread != 0 && least == 0 ? 1 : 0),
            columns.first + most + (unread != 0 && most == 0 ? 0 : 1)};
  }

  // Loads the elements of column j from `row` down, which are at `at`, and narrows `lanes` to those that
  // exist. The caller zeroes the other factor in the rest, so that no infinity or NaN spreads from there.
  AWE_INLINE Vector load_edge(const Real* at, int64_t row, int64_t j, unsigned& lanes) const {
    const int64_t diagonal = j - row;
    lanes &= lanes_of_first<Parts>(diagonal + most + 1) & ~lanes_of_first<Parts>(diagonal + least);
    const bool has_diagonal = diagonal >= 0 && diagonal < kElements<Parts>;
    const Vector found = load_widened(at, has_diagonal ? lanes & ~(unread << diagonal * Parts) : lanes);
    if (ones == 0 || !has_diagonal) return found;
    return same_bits<Vector>(same_bits<Bits>(found) |
                             same_bits<Bits>(only_in(lanes & ones << diagonal * Parts, Sums::all(1))));
  }
};

// Some vectors of rows, times a few columns. Unless IsEdge is set, every element is simply read.
template <class Real, int Parts, int Vectors, bool IsEdge>
struct AcrossTerms : LanesAreEntries<Vectors> {
  const Diagonals<Real, Parts>& a;
  int64_t row;
  Span columns;
  unsigned last_lanes;  // the lanes of the last vector that are rows
  const double* x;      // the element for the first column
  const FactorSigns<Parts>& signs;

  [[nodiscard]] AWE_INLINE int length() const { return static_cast<int>(columns.length()) * Parts; }

  template <bool IsLast = true, class Visit>
  AWE_INLINE void for_each(const Visit& visit) const {
    const Real* from = a.column(columns.first) + row * Parts;
    const double* element = x;
    const int64_t growth = a.growth * Parts;
    int64_t stride = a.column_stride * Parts + growth * columns.first;
#pragma GCC unroll 1
    for (int64_t j = columns.first; j < columns.end;
         ++j, from += stride, stride += growth, element += Parts) {
      Factors<Parts> y = signs.of_element(element);
      if constexpr (IsEdge) {
        unsigned lanes = last_lanes;
        const Vector elements = a.load_edge(from, row, j, lanes);
        visit(0, elements, y.only_in(lanes));
      } else {
        AWE_UNROLL
        for (int v = 0; v < Vectors; ++v) {
          const Real* const at = from + int64_t{v} * Lanes::kCount;
          if (IsLast && Vectors == 4 && v * sizeof(RealsOf<Real>) % 64 == 0)
            __builtin_prefetch(at + 256 / sizeof(Real));
          visit(v, v < Vectors - 1 ? load_widened(at) : load_widened(at, last_lanes), y);
        }
      }
    }
  }
};

// A run of rows, in as many columns as a vector has elements. Each column has a running value. If there are
// fewer columns, the last one is repeated.
template <class Real, int Parts>
class AlongTerms {
 public:
  static constexpr int kSums = kElements<Parts>, kResults = 1;
  // A run of all the columns takes at most 16 KiB, and so is still in L1 when a sum reads it again.
  static constexpr int64_t kLongestRows = 256 / Parts;
  static_assert(kLongestRows / kSums * Parts <= kMaxKc);

  // `x` is the element for the first row. The vectors at the two edges are loaded here, once for all passes.
  __attribute__((noinline)) AlongTerms(const Diagonals<Real, Parts>& a, const Span rows, const Span columns,
                                       const double* x, const FactorSigns<Parts>& signs)
      : length_(static_cast<int>(rows.length()) * Parts), signs_(signs) {
    const Span plain = a.plain_rows_of(columns).within(rows);
    const int64_t first = min(rows.first + round_up(plain.first - rows.first, kSums), rows.end);
    const int64_t whole = max<int64_t>(plain.end - first, 0) / kSums * kSums;
    x_ = x + (first - rows.first) * Parts;
    plain_length_ = whole * Parts;
    AWE_UNROLL
    for (int v = 0; v < kSums; ++v)
      starts_[v] = a.column(min(columns.first + v, columns.end - 1)) + first * Parts;
    int count = 0;
    for (int64_t row = rows.first; (row = row == first ? row + whole : row) < rows.end; row += kSums) {
      Edge& edge = edges_[count++];
      const unsigned lanes = lanes_of_first<Parts>(rows.end - row);
      edge.x = load_widened(x + (row - rows.first) * Parts, lanes);
      const bool is_plain = row >= plain.first && plain.end == rows.end;
      AWE_UNROLL
      for (int v = 0; v < kSums; ++v) {
        const Real* const at = starts_[v] + (row - first) * Parts;
        unsigned own = is_plain || v < columns.length() ? lanes : 0;
        edge.elements[v] = is_plain ? load_widened(at, lanes)
                                    : (own == 0 ? Vector{} : a.load_edge(at, row, columns.first + v, own));
        edge.lanes[v] = own;
      }
    }
    edge_count_ = count;
  }

  [[nodiscard]] AWE_INLINE int length() const { return length_; }

  template <bool IsLast = true, class Visit>
  AWE_INLINE void for_each(const Visit& visit) const {
#pragma GCC unroll 1
    for (int64_t at = 0; at < plain_length_; at += Lanes::kCount) {
      Factors<Parts> y = signs_.of_vector(load_widened(x_ + at));
      AWE_UNROLL
      for (int v = 0; v < kSums; ++v) {
        if (IsLast) __builtin_prefetch(starts_[v] + at + kLongestRows * Parts);
        visit(v, load_widened(starts_[v] + at), y);
      }
    }
#pragma GCC unroll 1
    for (int i = 0; i < edge_count_; ++i) {
      Factors<Parts> y = signs_.of_vector(edges_[i].x);
      AWE_UNROLL
      for (int v = 0; v < kSums; ++v) visit(v, edges_[i].elements[v], y.only_in(edges_[i].lanes[v]));
    }
  }

  // Joins the lanes of each running value, and gathers the results in one vector, by a transposition.
  template <int Step = Parts, class Join>
  static AWE_INLINE void fold(Vector (&values)[kSums], const Join& join) {
    if constexpr (Step < Lanes::kCount) {
      AWE_UNROLL
      for (int v = 0; v < Lanes::kCount / (2 * Step); ++v) {
        const Vector x = values[2 * v], y = values[2 * v + 1];
        values[v] =
            join(shuffled(x, y, [](int i) { return (i & Step) != 0 ? Lanes::kCount + i - Step : i; }),
                 shuffled(x, y, [](int i) { return (i & Step) != 0 ? Lanes::kCount + i : i + Step; }));
      }
      fold<2 * Step>(values, join);
    }
  }

  static AWE_INLINE Vector spread(const Vector* results, int v) {
    const Vector real = Sums::all(results[0][v * Parts]), imag = Sums::all(results[0][v * Parts + Parts - 1]);
    return shuffled(real, imag, [](int lane) { return lane % Parts * Lanes::kCount + lane; });
  }

 private:
  // The diagonals cut off at most one vector's length of rows at each end. The lower end need not start a
  // vector.
  static constexpr int kMostEdges = 3;

  struct Edge {
    Vector x, elements[kSums];
    uint8_t lanes[kSums];
  };

  const int length_;
  const FactorSigns<Parts>& signs_;
  const Real* starts_[kSums];  // the first vector of each column in which every element is simply read
  const double* x_;            // the element for that vector's first row
  int64_t plain_length_;       // the Reals in those vectors of a column
  int edge_count_;
  Edge edges_[kMostEdges];
};

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

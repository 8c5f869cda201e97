// A matrix times a vector, with the matrix read where it lies. A symmetric matrix is its stored triangle plus
// the transpose of that, and each block of columns serves both while it is in the cache.
//
//   for as many entries as the buffer holds
//     for each block of stored columns
//       add the block's terms to the entries of its rows        unless the matrix is transposed
//       add the block's terms to the entries of its columns     if the matrix is transposed or symmetric
//     apply the rounding test, and refine the entries that fail it
#pragma once

#include "kernels/cpu/unpacked/dot.hpp"
#include "kernels/cpu/unpacked/stored_terms.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// The Totals of consecutive vectors of entries. They are not cleared in advance, since a short product would
// then spend much of its time adding to zeros.
template <class Reduction>
class RunningTotals {
 public:
  using Total = typename Reduction::Total;

  AWE_INLINE explicit RunningTotals(Total* totals) : totals_(totals) {}

  AWE_INLINE void add(int64_t v, const Total& x) {
    if (v < started_) return Reduction::add(totals_[v], x);
    start_all_before(v);
    Reduction::set(totals_[started_++], x);
  }

  AWE_INLINE void start_all_before(int64_t end) {
    if (__builtin_expect(started_ < end, 0)) start_empty(end);
  }

 private:
  __attribute__((noinline)) void start_empty(int64_t end) {
    for (; started_ < end; ++started_) Reduction::set(totals_[started_], Reduction::none());
  }

  Total* const totals_;
  int64_t started_ = 0;
};

// The Walk (see refinement.hpp) of some consecutive entries.
template <class RealPart, int Parts>
class MatrixWalk {
 public:
  using Real = RealPart;
  static constexpr int kParts = Parts;

  AWE_INLINE MatrixWalk(const MatrixVector& job, const Span& entries) : job_(job), entries_(entries) {}

  [[nodiscard]] AWE_INLINE bool of_floats() const {
    return are_all_floats(job_.a.type, job_.x.type, job_.y->type);
  }
  [[nodiscard]] AWE_INLINE Interruption* interruption() const { return job_.interruption; }
  [[nodiscard]] int store_exactly(int v, int entry) const {
    return store_exact_sum(job_, entries_.first + v * kStep + entry);
  }

  template <class Reduction>
  AWE_INLINE void run(const Reduction& reduction, const Span& vectors, typename Reduction::Total* all) const {
    const Span entries =
        Span{vectors.first * kStep, vectors.end * kStep}.moved(entries_.first).within(entries_);
    RunningTotals<Reduction> totals(all + vectors.first);
    const View& a = job_.a;
    if (a.mirror != Mirror::none) {
      run_both_ways(reduction, entries, totals);
    } else if (a.is_transposed) {
      add_along(reduction, entries, entries, totals);
    } else {
      add_across(reduction, entries, job_.positions, totals);
    }
    totals.start_all_before(vectors.length());
  }

 private:
  static constexpr int kStep = kElements<Parts>;
  // A block of long columns has as many as the hardware can prefetch at once. One of short columns has more,
  // to spread the cost of adding to the totals.
  static constexpr int kLongColumns = 16, kShortColumns = 64, kShortColumnVectors = 4;

  // The diagonals that AcrossTerms or AlongTerms read. The mirror image of a triangle has no main diagonal.
  [[nodiscard]] AWE_INLINE Diagonals<Real, Parts> diagonals(bool is_mirrored) const {
    const View& a = job_.a;
    Diagonals<Real, Parts> x{
        static_cast<const Real*>(a.data), a.column_stride, a.growth, -a.above, a.below, 0, 0};
    if (is_mirrored) {
      a.above == 0 ? x.least = 1 : x.most = -1;
    } else if (a.has_unit_diagonal) {
      x.unread = (1U << Parts) - 1, x.ones = 1;
    } else if (Parts == 2 && a.mirror == Mirror::hermitian) {
      x.unread = 2;
    }
    return x;
  }

  [[nodiscard]] AWE_INLINE FactorSigns<Parts> signs(bool is_mirrored) const {
    const View& a = job_.a;
    return {a.is_conjugated != (a.mirror == Mirror::hermitian && a.is_transposed != is_mirrored),
            job_.x.is_conjugated};
  }

  template <class Reduction>
  void run_both_ways(const Reduction& reduction, const Span& entries,
                     RunningTotals<Reduction>& totals) const {
    add_across(reduction, entries, Span{0, entries.first}.within(job_.positions), totals);
    const int at_once = job_.positions.length() <= 2 * kShortColumns ? kShortColumns : kLongColumns;
    for (int64_t first = entries.first; first < entries.end; first += at_once) {
      const Span block = Span{first, first + at_once}.within(entries);
      add_across(reduction, entries, block.within(job_.positions), totals);
      add_along(reduction, entries, block, totals);
    }
    add_across(reduction, entries, Span{entries.end, INT64_MAX}.within(job_.positions), totals);
  }

  // Adds the terms of some stored columns to the entries of the rows.
  template <class Reduction>
  __attribute__((noinline)) void add_across(const Reduction& reduction, const Span entries,
                                            const Span& some_columns,
                                            RunningTotals<Reduction>& all_totals) const {
    Diagonals<Real, Parts> a = diagonals(/*is_mirrored=*/false);
    const Span columns = a.columns_of(entries).within(some_columns);
    if (columns.length() == 0) return;
    FactorSigns<Parts> x_signs = signs(/*is_mirrored=*/false);
    // Columns that are whole pages apart share their sets in L1, which has as few as 8 ways.
    const bool share_sets = a.growth == 0 && a.column_stride * Parts * sizeof(Real) % 4096 == 0;
    const bool are_short = min(entries.length(), a.most - a.least) <= kShortColumnVectors * kStep;
    const int at_once = are_short ? kShortColumns : kLongColumns / (share_sets ? 2 : 1);
    alignas(64) double buffer[kShortColumns * Parts];
    for (int64_t first = columns.first; first < columns.end && !is_interrupted(job_.interruption);
         first += at_once) {
      const Span block{first, min(first + at_once, columns.end)};
      const double* const x = run_of(job_.x, first, static_cast<int>(block.length()), buffer);
      const Span rows = a.rows_of(block).within(entries), plain = a.plain_rows_of(block);
      int64_t v = (rows.first - entries.first) / kStep, row = entries.first + v * kStep;
      // Adds the next Vectors vectors of rows, unless the last of them is empty or they do not suit IsEdge.
      const auto take = [&]<int Vectors, bool IsEdge>() AWE_INLINE_LAMBDA {
        const int64_t last = row + (Vectors - 1) * kStep, end = min(last + kStep, entries.end);
        if (!IsEdge && (last >= end || row < plain.first || end > plain.end)) return false;
        const Span own = IsEdge ? a.columns_of({row, end}).within(block) : block;
        typename Reduction::Total found[Vectors];
        reduction.run(
            AcrossTerms<Real, Parts, Vectors, IsEdge>{
                {}, a, row, own, lanes_of_first<Parts>(end - last), x + (own.first - first) * Parts, x_signs},
            found);
        AWE_UNROLL
        for (int i = 0; i < Vectors; ++i) all_totals.add(v + i, found[i]);
        v += Vectors, row += Vectors * kStep;
        return true;
      };
      while (row < rows.end) {
        if (take.template operator()<4, false>()) continue;
        if constexpr (Reduction::kIsFirst) {
          if (take.template operator()<2, false>() || take.template operator()<1, false>()) continue;
        }
        take.template operator()<1, true>();
      }
    }
  }

  // Adds the terms of some stored columns to their own entries.
  template <class Reduction>
  __attribute__((noinline)) void add_along(const Reduction& reduction, const Span& entries,
                                           const Span columns, RunningTotals<Reduction>& totals) const {
    constexpr int64_t kRun = AlongTerms<Real, Parts>::kLongestRows;
    const bool is_mirrored = job_.a.mirror != Mirror::none;
    Diagonals<Real, Parts> a = diagonals(is_mirrored);
    FactorSigns<Parts> x_signs = signs(is_mirrored);
    alignas(64) double buffer[kRun * Parts];
    const double* x = nullptr;
    Span in_x{0, 0};  // the elements at `x`
    for (int64_t first = columns.first; first < columns.end; first += kStep) {
      const Span group{first, min(first + kStep, columns.end)},
          rows = a.rows_of(group).within(job_.positions);
      for (int64_t row = rows.first; row < rows.end; row += kRun) {
        if (is_interrupted(job_.interruption)) return;
        const Span run{row, min(row + kRun, rows.end)};
        if (run.first < in_x.first || run.end > in_x.end) {
          in_x = {row, min(row + kRun, job_.positions.end)};
          x = run_of(job_.x, row, static_cast<int>(in_x.length()), buffer);
        }
        typename Reduction::Total found[1];
        reduction.run(AlongTerms<Real, Parts>(a, run, group, x + (row - in_x.first) * Parts, x_signs), found);
        totals.add((first - entries.first) / kStep, found[0]);
      }
    }
  }

  const MatrixVector& job_;
  const Span entries_;
};

// True if the entries are so few and so long that each should have all the lanes to itself.
template <int Parts>
AWE_INLINE bool has_few_long_rows(const MatrixVector& job) {
  const View& a = job.a;
  return job.positions.length() >= 4 * Lanes::kCount &&
         job.rows.length() <= (a.is_transposed ? max(kElements<Parts> / 2, 1) : 1) &&
         a.below == View::kWhole && a.above == View::kWhole && a.type == job.x.type;
}

template <class Real, int Parts>
__attribute__((noinline)) int multiply_by_dots(const MatrixVector& job) {
  const View& a = job.a;
  const int64_t first = job.positions.first;
  StridedVector x = job.x;
  x.data = address_in(x.data, x.type, first * x.stride);
  int exceptions = 0;
  for (int64_t i = job.rows.first; i < job.rows.end; ++i) {
    const StridedVector row{address_in(const_cast<void*>(a.data), a.type,
                                       a.is_transposed ? a.index_of(first, i) : a.index_of(i, first)),
                            a.is_transposed ? 1 : a.column_stride, a.type, a.is_conjugated};
    exceptions |= store_dot_product<Real, Parts>(
        {row, x, job.positions.length(), *job.y, job.first_in_y + i - job.rows.first, job.interruption});
  }
  return exceptions;
}

template <class Real, int Parts>
__attribute__((noinline)) int multiply_vector_as(const MatrixVector& job, RowBuffer buffer) {
  static_assert(sizeof(Enclosure) + sizeof(Vector) + 1 <= RowBuffer::kBytesForARow * Lanes::kCount);
  alignas(64) std::byte on_stack[RowBuffer::kRowsOnStack * RowBuffer::kBytesForARow];
  if (buffer.rows <= RowBuffer::kRowsOnStack) buffer = {on_stack, RowBuffer::kRowsOnStack};
  int exceptions = 0;
  for (int64_t first = job.rows.first; first < job.rows.end; first += buffer.rows / Parts) {
    const Span entries{first, min(first + buffer.rows / Parts, job.rows.end)};
    const auto count = static_cast<int>(ceil_div(entries.length(), kElements<Parts>));
    auto* const sums = reinterpret_cast<Enclosure*>(buffer.data);
    auto* const facts = reinterpret_cast<Vector*>(sums + count);
    auto* const pending = reinterpret_cast<uint8_t*>(facts + count);
    for (int v = 0; v < count; ++v)
      pending[v] = lanes_of_first<Parts>(entries.length() - v * kElements<Parts>);
    const EntryVectors vectors{
        count, sums, facts, pending, *job.y, job.first_in_y + first - job.rows.first, kElements<Parts>};
    const MatrixWalk<Real, Parts> walk(job, entries);
    with_first_level<Real>(walk.of_floats(), [&](const auto& level) AWE_INLINE_LAMBDA {
      walk.run(level, {0, count}, sums);
    });
    if (is_interrupted(job.interruption)) break;
    const Progress progress = store_decided<Parts>(vectors, Known::nothing);
    exceptions |= progress.exceptions | (progress.has_pending ? refine(walk, vectors) : 0);
  }
  return exceptions;
}

inline int multiply_vector(const MatrixVector& job, const RowBuffer& buffer) {
  return dispatch<kBlasTypes>(
      job.a.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) AWE_INLINE_LAMBDA {
        return has_few_long_rows<Parts>(job) ? multiply_by_dots<Real, Parts>(job)
                                             : multiply_vector_as<Real, Parts>(job, buffer);
      });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

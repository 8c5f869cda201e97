// How a floating-point entry gets its correctly rounded value. This comment is the map of the folder.
//
// The method is Ziv's strategy. Compute an interval that holds the exact entry, and apply a rounding test: if
// both ends give the same result, the entry is decided, and is stored. Otherwise try again at the next
// precision level, which is slower and gives a narrower interval. The last level sums the terms exactly in a
// Kulisch accumulator, and so decides every entry. The plan therefore affects only the speed.
//
// The intervals come from one of two engines:
//
// - The planes engine follows the Ozaki scheme II. It scales each line to integers (scaling.hpp), multiplies
//   those exactly modulo several moduli, and rebuilds each entry by the Chinese remainder theorem. The
//   product's only error is the low bits that the scaling drops from small elements.
// - The FP64 engine sums the terms in doubles, with a bound on the rounding errors.
//
//   Engine   Level   File                Holds the entry in                               Runs on
//   planes   1       fp64_interval.hpp   three doubles, +- what the scaling dropped       a CPU
//   planes   2       interval.hpp        a 256-bit integer, +- what the scaling dropped   both back ends
//   planes   3       interval.hpp        that integer plus the terms of the remainder     both back ends
//   FP64     1 to 6  fp64_sums.hpp       one, two or three doubles, +- rounding errors    a CPU
//   both     last    kulisch.hpp         a Kulisch accumulator, exactly                   both back ends
//
// On a CPU, fp64_total.hpp rounds vectors of entries that are held in doubles, single_entries.hpp rounds one
// entry at a time, and dots.hpp fills the Kulisch accumulator. sample.hpp helps the planner to predict how
// many entries each level will leave undecided.
//
// ZivStrategy, below, goes through the levels for the planes engine on a CPU, and src/cpu/fp64/engine.cpp
// does so for the FP64 engine. A GPU runs level 2 in kernels/cuda/planes/reals.cu, level 3 in repair.cu
// beside it, and the last level in kernels/cuda/dots.cu.
#pragma once

#include <bit>

#include "kernels/common/epilogue.hpp"
#include "kernels/floating/dots.hpp"
#include "kernels/floating/fp64_interval.hpp"
#include "kernels/floating/interval.hpp"

namespace awe {

// Rounds and stores the entries that the CPU's planes engine has computed for a few consecutive rows of C,
// one column at a time. The rows hold at most Enclosures::kCount real numbers, of which a complex entry takes
// two.
class ZivStrategy {
 public:
  using Sums = Fp64RemainderSums<Enclosures::kCount>;

  // `factors_of_rows` is scratch space, which the object uses for as long as it lives.
  AWE_INLINE ZivStrategy(const Problem& problem, const RecipeView& recipe,
                         const LineSummary* const (&summaries)[2], const Remainder* remainders,
                         int64_t first_row, int rows, RowFactors& factors_of_rows)
      : problem_(problem),
        recipe_(recipe),
        summaries_(summaries),
        remainders_(remainders),
        first_row_(first_row),
        parts_(parts_of(problem.output.type)),
        rows_(factors_of_rows) {
    for (int i = 0; i < rows * parts_; ++i) {
      const LineFactors factors =
          factors_of(problem, kSideA, summaries[kSideA][first_row + (i >> (parts_ - 1))].real);
      rows_.unscale[i] = factors.unscale;
      rows_.error[i] = factors.error;
      rows_.gain[i] = factors.gain;
    }
  }

  // Stores the wanted rows of one column, raising each entry's precision level until it is decided. Returns
  // bits of aweFloatException_t. `enclosures` is scratch space.
  AWE_INLINE int refine(const Sums& sums, Enclosures& enclosures, int64_t column, RowSpan wanted,
                        StoreEnclosed* store_enclosed, StoreDot* store_dot) const {
    const Epilogue& c = problem_.output;
    enclose(sums, recipe_, rows_, factors_of(problem_, kSideB, summaries_[kSideB][column].real), enclosures);
    // One bit for each part of each entry that is not yet stored.
    uint64_t pending =
        (uint64_t{1} << wanted.end * parts_) - (uint64_t{1} << min(wanted.first, wanted.end) * parts_);
    const int64_t first_byte = (first_row_ + column * c.ld) * (storage_bits(c.type) / 8);
    pending = store_enclosed(enclosures, c, static_cast<char*>(c.data) + first_byte, pending);
    int exceptions = 0;
    while (pending != 0) {
      const int i = std::countr_zero(pending) / parts_;
      pending &= ~uint64_t{0} << (i + 1) * parts_;
      const int raised = store_from_integers(sums, i, column);
      exceptions |=
          raised != kUndecided ? raised : store_dot(problem_, first_row_ + i, column, problem_.exact);
    }
    return exceptions;
  }

 private:
  // Tries row i at the levels of interval.hpp. Returns bits of aweFloatException_t, or kUndecided.
  [[nodiscard]] AWE_INLINE int store_from_integers(const Sums& sums, int i, int64_t column) const {
    const RealLine& of_row = summaries_[kSideA][first_row_ + i].real;
    const RealLine& of_column = summaries_[kSideB][column].real;
    if ((of_row.non_finite | of_column.non_finite) != kFinite) return kUndecided;
    const int64_t row = first_row_ + i;
    Wide values[2] = {};
    Interval s[2] = {};
    for (int part = 0; part < parts_; ++part) {
      values[part] = sums.value(i * parts_ + part, recipe_);
      s[part] = interval_of(problem_, of_row, of_column, values[part]);
    }
    const int raised = store_if_decided(problem_.output, row, column, s, 0);
    if (raised != kUndecided || !is_listed(of_row, remainders_[kSideA]) ||
        !is_listed(of_column, remainders_[kSideB]))
      return raised;
    return store_if_repaired(
        problem_.output, {problem_.operands[kSideA], row, of_row, remainders_[kSideA], row},
        {problem_.operands[kSideB], column, of_column, remainders_[kSideB], column}, values);
  }

  const Problem& problem_;
  const RecipeView& recipe_;
  const LineSummary* const (&summaries_)[2];
  const Remainder* remainders_;  // of A and B
  const int64_t first_row_;
  const int parts_;
  RowFactors& rows_;
};

}  // namespace awe

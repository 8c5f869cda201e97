// How a floating-point entry gets its correctly rounded value. This folder holds all of that arithmetic.
//
// Each rung of the ladder places the entry in an interval, and is slower and narrower than the one before. An
// entry is settled at the first rung whose two ends round alike. So the plan decides speed alone.
//
// With planes, scaling.hpp turns each line into integers, which are multiplied exactly. The scaling may have
// dropped the low bits of small elements. Without planes, the terms are summed in doubles.
//
//   rung                 holds the entry in                                        runs on
//   fp64_interval.hpp    two doubles, +- what was dropped, +- their own rounding   a CPU, with planes
//   interval.hpp         a 256-bit integer, +- what was dropped                    both back ends, with
//   planes fp64_sums.hpp        one, two or three doubles, +- their rounding              a CPU, without
//   planes long_sum.hpp         the exact sum of the elements' products                   both back ends
//
// The class below climbs from planes on a CPU, and src/cpu/fp64_climb.cpp without them. A GPU takes its first
// rung in residues.cu, and the last in dots.cu.
#pragma once

#include "kernels/floating/dots.hpp"
#include "kernels/floating/fp64_interval.hpp"
#include "kernels/floating/interval.hpp"

namespace awe {

// For up to Count consecutive rows of the real product, one column at a time.
template <class Real, int Count>
class Ladder {
 public:
  // The summaries are read only if the recipe has planes.
  AWE_INLINE Ladder(const Problem& problem, const RecipeView& recipe,
                    const LineSummary* const (&summaries)[2], int64_t first_row, int rows, RealDot* dot)
      : problem_(problem), recipe_(recipe), summaries_(summaries), first_row_(first_row), dot_(dot) {
    for (int i = 0; has_planes() && i < rows; ++i) {
      const LineFactors factors = factors_of(problem, kSideA, summaries[kSideA][first_row + i]);
      rows_.unscale[i] = factors.unscale;
      rows_.error[i] = factors.error;
    }
  }

  // Settles results[first] to results[end - 1]. The others of its Count may be overwritten. Only planes have
  // sums.
  AWE_INLINE void climb(const Fp64RemainderSums<Count>* sums, int64_t column, int first, int end,
                        Real* results) const {
    if (!has_planes()) {
      for (int i = first; i < end; ++i)
        results[i] = problem_.depth == 0 ? 0 : last_rung(i, column, problem_.exact);
      return;
    }
    const LineSummary& of_column = summaries_[kSideB][column];
    settle_in_fp64(*sums, recipe_, rows_, factors_of(problem_, kSideB, of_column), results);
    for (int i = first; i < end; ++i) {
      if (!std::isnan(results[i])) continue;
      if (!settle(problem_, summaries_[kSideA][first_row_ + i], of_column, sums->value(i, recipe_),
                  &results[i]))
        results[i] = last_rung(i, column, true);
    }
  }

  // The worst of kFinite, kInfinite and kNan among the elements that an entry is made from.
  [[nodiscard]] AWE_INLINE int kind_of_lines(int i, int64_t column) const {
    return greater(kind_of_line(kSideA, first_row_ + i), kind_of_line(kSideB, column));
  }

 private:
  [[nodiscard]] AWE_INLINE bool has_planes() const { return recipe_.channel_count > 0; }

  [[nodiscard]] AWE_INLINE Real last_rung(int i, int64_t column, bool is_exact) const {
    return static_cast<Real>(dot_(problem_, first_row_ + i, column, is_exact));
  }

  [[nodiscard]] AWE_INLINE int kind_of_line(int side, int64_t line) const {
    return has_planes() ? summaries_[side][line].non_finite
                        : summary_of_line(problem_.operands[side], line, problem_.depth).non_finite;
  }

  const Problem& problem_;
  const RecipeView& recipe_;
  const LineSummary* const (&summaries_)[2];
  const int64_t first_row_;
  RealDot* const dot_;
  RowFactors<Count> rows_;
};

}  // namespace awe

// The ladder's first rung, for CPUs: the interval of interval.hpp, a little wider, in vectorised FP64.
#pragma once

#include <cmath>
#include <limits>

#include "kernels/common/chinese_remainder.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe {

// What one line contributes to each of its entries.
struct LineFactors {
  double unscale;  // the power of two that undoes its scaling, or NaN if this rung cannot serve the line
  double error;    // its share of the bound that settle() derives
};

AWE_INLINE LineFactors factors_of(const Problem& problem, int side, const LineSummary& line) {
  // Within this scale, an entry of up to 256 bits times two lines' factors is a normal double.
  constexpr int kSafeScale = 380;
  static_assert(2 * kSafeScale + 64 * Wide::kWords < 1023);
  // The count of inexact elements and the sum of two errors are rounded, each by at most 2^-53.
  constexpr double kRoundedUp = 1 + 0x1p-40;
  const auto power = [](int exponent) {
    return same_bits<double>(static_cast<uint64_t>(exponent + 1023) << kFractionBits);
  };
  const int scale = scale_of(line, problem.operands[side].range);
  const bool is_safe = line.non_finite == kFinite && std::abs(scale) <= kSafeScale;
  const double error = static_cast<double>(line.inexact) * power(problem.operands[1 - side].range.bits - 2);
  return {is_safe ? power(-scale) : std::numeric_limits<double>::quiet_NaN(),
          problem.exact ? error * kRoundedUp : 0};
}

// The factors of consecutive rows, laid out for vectors.
template <int Count>
struct RowFactors {
  double unscale[Count] = {};
  double error[Count] = {};
};

// Evaluates each entry's Chinese remainder as the sum of two doubles, and rounds both ends of an interval
// around it. Where they agree, that is the result. Elsewhere it gives NaN, for the next rung to replace.
template <class Real, int Count>
AWE_INLINE void settle_in_fp64(const Fp64RemainderSums<Count>& sums, const RecipeView& recipe,
                               const RowFactors<Count>& rows, const LineFactors& column, Real* results) {
  constexpr double kPieceWeight = 0x1p32;
  double high[Count] = {};
  double low[Count] = {};
  double quotient[Count];
  for (int i = 0; i < Count; ++i)
    quotient[i] = (sums.fraction[i] / kPieceWeight + kDoubleRounder) - kDoubleRounder;
  // Horner's rule from the top piece down, with Knuth's two-sum keeping what each addition rounds off. The
  // pieces are below 2^50, so once `high` has been rounded they are too small to cancel it.
  for (int p = recipe.pieces - 1; p >= 0; --p) {
    const double modulus_piece = recipe.product_of_moduli[p];
    for (int i = 0; i < Count; ++i) {
      const double a = high[i] * kPieceWeight;
      const double b = sums.pieces[p][i] - quotient[i] * modulus_piece;
      high[i] = a + b;
      const double b_as_added = high[i] - a;
      low[i] = low[i] * kPieceWeight + ((a - (high[i] - b_as_added)) + (b - b_as_added));
    }
  }
  // `low` is below 2^-49 of `high` and is rounded a few times, which 2^-90 covers. For FP32 the ends are
  // first rounded to FP64, which 2^-50 covers.
  constexpr double kSlack = sizeof(Real) == 4 ? 0x1p-50 : 0x1p-90;
  for (int i = 0; i < Count; ++i) {
    const double reach = rows.error[i] + column.error + std::abs(high[i]) * kSlack;
    const double factor = rows.unscale[i] * column.unscale;
    const auto below = static_cast<Real>((high[i] + (low[i] - reach)) * factor);
    const auto above = static_cast<Real>((high[i] + (low[i] + reach)) * factor);
    const bool agree = same_bits<BitsOf<Real>>(below) == same_bits<BitsOf<Real>>(above);
    results[i] = agree ? below : std::numeric_limits<Real>::quiet_NaN();
  }
}

}  // namespace awe

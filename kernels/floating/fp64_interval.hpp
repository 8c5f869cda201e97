// The first precision level of the CPU's planes engine. It evaluates the interval of interval.hpp in
// vectorised FP64, which is faster and makes the interval a little wider.
#pragma once

#include <cmath>
#include <limits>

#include "kernels/common/chinese_remainder.hpp"
#include "kernels/floating/fp64_total.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe {

// The scale factor and the error bound that one line contributes to each of its entries.
struct LineFactors {
  double unscale;  // the power of two that undoes the line's scaling, or NaN to leave its entries undecided
  double error;    // the line's share of the bound of error_of(), before the other line's gain
  double gain;     // 2^RealLine::gain
};

AWE_INLINE LineFactors factors_of(const Problem& problem, int side, const RealLine& line) {
  // If both lines' scales are within this limit, an entry of up to 256 bits times their two `unscale` factors
  // is a normal double, so the unscaling is exact.
  constexpr int kSafeScale = 380;
  static_assert(2 * kSafeScale + 64 * Wide::kWords < 1023);
  // This margin covers two roundings of at most 2^-53 each: converting the count of inexact elements to a
  // double, and adding the two lines' errors.
  constexpr double kRoundedUp = 1 + 0x1p-40;
  const auto power = [](int exponent) {
    return same_bits<double>(static_cast<uint64_t>(exponent + 1023) << kFractionBits);
  };
  const int scale = scale_of(line, problem.operands[side].range);
  const bool is_safe = line.non_finite == kFinite && std::abs(scale) <= kSafeScale;
  const double error = static_cast<double>(line.inexact) * power(problem.operands[1 - side].range.bits - 2);
  return {is_safe ? power(-scale) : std::numeric_limits<double>::quiet_NaN(),
          problem.exact ? error * kRoundedUp : 0, power(line.gain)};
}

// The LineFactors of consecutive rows of the real product, as a structure of arrays for vector code.
struct RowFactors {
  double unscale[Enclosures::kCount] = {};
  double error[Enclosures::kCount] = {};
  double gain[Enclosures::kCount] = {};
};

// Fills `found` with an enclosure of each row's entry in one column. It evaluates the formula of
// chinese_remainder.hpp as a sum of three doubles, and then undoes the lines' scaling.
AWE_INLINE void enclose(const Fp64RemainderSums<Enclosures::kCount>& sums, const RecipeView& recipe,
                        const RowFactors& rows, const LineFactors& column, Enclosures& __restrict found) {
  constexpr int kCount = Enclosures::kCount;
  constexpr double kPieceWeight = 0x1p32;
  auto& [high, low, tail, tails] = found;
  double quotient[kCount];
  const int top = max(recipe.pieces, 2) - 1;  // digits have no moduli, and fill two pieces
  for (int i = 0; i < kCount; ++i) {
    quotient[i] = (sums.fraction[i] / kPieceWeight + kDoubleRounder) - kDoubleRounder;
    high[i] = sums.pieces[top][i] - quotient[i] * recipe.product_of_moduli[top];
    low[i] = tail[i] = tails[i] = 0;
  }
  // Horner's rule, from the top 32-bit piece down. Only the additions to `tail` are rounded, each by at most
  // 2^-53 of its result. `tails` sums the magnitudes of those results, to bound their errors.
  for (int p = top - 1; p >= 0; --p) {
    const double modulus_piece = recipe.product_of_moduli[p];
    for (int i = 0; i < kCount; ++i) {
      double upper = high[i] * kPieceWeight, lower = low[i] * kPieceWeight;
      const double piece = sums.pieces[p][i] - quotient[i] * modulus_piece;
      tail[i] = tail[i] * kPieceWeight + add_exactly(lower, add_exactly(upper, piece));
      tails[i] = tails[i] * kPieceWeight + std::abs(tail[i]);
      high[i] = upper;
      low[i] = lower;
    }
  }
  for (int i = 0; i < kCount; ++i) {
    const double factor = rows.unscale[i] * column.unscale;
    high[i] *= factor;
    low[i] *= factor;
    tail[i] *= factor;
    found.error[i] =
        (rows.error[i] * column.gain + column.error * rows.gain[i] + tails[i] * 0x1p-52) * factor;
  }
}

}  // namespace awe

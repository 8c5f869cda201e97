// From an exact integer to floating point, rounded once to nearest even.
#pragma once

#include "common/scaling.hpp"
#include "common/wide.hpp"

namespace awe {

template <class Real>
struct RealTraits;

template <>
struct RealTraits<double> {
  using Bits = uint64_t;
  static constexpr int kDigits = 53;
  static constexpr int kLeastUnit = -1074;
  static constexpr Bits kInfinity = 0x7FF0000000000000;
  static constexpr Bits kNan = 0x7FF8000000000000;
};

template <>
struct RealTraits<float> {
  using Bits = uint32_t;
  static constexpr int kDigits = 24;
  static constexpr int kLeastUnit = -149;
  static constexpr Bits kInfinity = 0x7F800000;
  static constexpr Bits kNan = 0x7FC00000;
};

template <class Real>
using BitsOf = typename RealTraits<Real>::Bits;

template <class Real>
AWE_INLINE Real with_sign(uint64_t magnitude, bool negative) {
  return same_bits<Real>(
      static_cast<BitsOf<Real>>(magnitude | (uint64_t{negative} << (8 * sizeof(Real) - 1))));
}

// A magnitude's leading 64 bits times 2^exponent. Bit 0 also stands for everything below it.
struct Leading {
  uint64_t bits;
  int exponent;
};

// magnitude is not 0.
AWE_INLINE Leading leading_bits(Wide magnitude, int exponent) {
  int shift = 0;
  AWE_UNROLL
  for (int i = 0; i < Wide::kWords; ++i) {
    if (magnitude.words[i] != 0) shift = 64 * (Wide::kWords - 1 - i) + leading_zeros(magnitude.words[i]);
  }
  magnitude = magnitude << shift;
  const bool sticky = (magnitude.words[0] | magnitude.words[1] | magnitude.words[2]) != 0;
  return {magnitude.words[3] | uint64_t{sticky}, exponent + 192 - shift};
}

// The bits of the nearest Real, without a sign.
template <class Real>
AWE_INLINE uint64_t nearest_magnitude(const Leading& x) {
  using Traits = RealTraits<Real>;
  const int unit = greater(x.exponent + 64 - Traits::kDigits, Traits::kLeastUnit);
  const int dropped = unit - x.exponent;
  if (dropped > 64) return 0;
  constexpr int kBinades = static_cast<int>(Traits::kInfinity >> (Traits::kDigits - 1));
  if (unit - Traits::kLeastUnit >= kBinades) return Traits::kInfinity;
  const uint64_t kept = x.bits >> 1 >> (dropped - 1);
  const uint64_t rest = x.bits << (64 - dropped);
  const uint64_t rounded = kept + ((rest | (kept & 1)) > (uint64_t{1} << 63) ? 1 : 0);
  // The hidden bit adds one to the exponent field, which also settles subnormals and carries.
  const uint64_t bits = (static_cast<uint64_t>(unit - Traits::kLeastUnit) << (Traits::kDigits - 1)) + rounded;
  return lesser<uint64_t>(bits, Traits::kInfinity);
}

// value 2^exponent. An exact zero is +0.
template <class Real>
AWE_INLINE Real nearest(const Wide& value, int exponent) {
  if (is_zero(value)) return 0;
  const bool negative = is_negative(value);
  return with_sign<Real>(nearest_magnitude<Real>(leading_bits(negated_if(value, negative), exponent)),
                         negative);
}

// Rounds an entry of the scaled product, unless it needs an exact dot product: because a line is not finite,
// or because what the scaling dropped could change the rounding.
//
// With a = a' + d and |d| <= 1/2, a b - a' b' = d b + a' e. So an inexact element of A errs by at most half
// of B's largest magnitude 2^(bits-1), and the other way round.
template <class Real>
AWE_INLINE bool settle(const Problem& problem, const LineSummary& row, const LineSummary& column,
                       const Wide& value, Real* result) {
  if ((row.non_finite | column.non_finite) != 0) return false;
  const Range& range_a = problem.operands[kSideA].range;
  const Range& range_b = problem.operands[kSideB].range;
  const int exponent = -scale_of(row, range_a) - scale_of(column, range_b);
  if (!problem.exact || (row.inexact | column.inexact) == 0) {
    *result = nearest<Real>(value, exponent);
    return true;
  }
  const Wide error =
      (widen(row.inexact) << (range_b.bits - 2)) + (widen(column.inexact) << (range_a.bits - 2));
  *result = nearest<Real>(value - error, exponent);
  return same_bits<BitsOf<Real>>(*result) == same_bits<BitsOf<Real>>(nearest<Real>(value + error, exponent));
}

}  // namespace awe

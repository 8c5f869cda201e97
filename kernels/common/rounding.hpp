// Rounds an exact integer, times a power of two, to floating point in any direction.
#pragma once

#include "awe_blas.h"
#include "kernels/common/real_format.hpp"
#include "kernels/common/wide.hpp"

namespace awe {

// A magnitude as its leading bits, which fill a Word, times 2^exponent. Bit 0 is sticky: it is also set if
// any lower bit was. Rounding drops at least two bits of the Word, so it needs to know no more about the
// lower ones.
template <class Word>
struct LeadingIn {
  Word bits;
  int exponent;
};
using Leading = LeadingIn<uint64_t>;

// Returns the Leading form of magnitude x 2^exponent, which must not be 0. Only the highest nonzero word and
// the next are shifted, since the others affect just the sticky bit.
AWE_INLINE Leading leading_bits(Wide magnitude, int exponent) {
  if ((magnitude.words[2] | magnitude.words[3]) == 0) {
    magnitude = {{0, 0, magnitude.words[0], magnitude.words[1]}};
    exponent -= 128;
  }
  const bool starts_lower = magnitude.words[3] == 0;
  const uint64_t top = starts_lower ? magnitude.words[2] : magnitude.words[3];
  const uint64_t next = starts_lower ? magnitude.words[1] : magnitude.words[2];
  const uint64_t rest = magnitude.words[0] | (starts_lower ? 0 : magnitude.words[1]);
  const int shift = leading_zeros(top);
  const bool sticky = (next << shift | rest) != 0;
  return {top << shift | next >> 1 >> (63 - shift) | uint64_t{sticky},
          exponent + (starts_lower ? 128 : 192) - shift};
}

// Rounds x to a Real, and returns the result's bit pattern without the sign.
template <class Real, class Word = uint64_t>
AWE_INLINE Word rounded_magnitude(const LeadingIn<Word>& x, bool negative, aweDirection_t direction) {
  using Traits = RealTraits<Real>;
  constexpr int kWidth = 8 * sizeof(Word);
  static_assert(Traits::kDigits + 2 <= kWidth);
  const bool is_nearest = direction == AWE_DIRECTION_NEAREST;
  const bool is_outward = direction == (negative ? AWE_DIRECTION_DOWN : AWE_DIRECTION_UP);
  const Word on_overflow = Traits::kInfinity - (is_nearest || is_outward ? 0 : 1);
  const int unit = max(x.exponent + kWidth - Traits::kDigits, Traits::kLeastUnit);
  const int dropped = unit - x.exponent;
  if (dropped > kWidth) return is_outward ? 1 : 0;
  constexpr int kBinades = static_cast<int>(Traits::kInfinity >> (Traits::kDigits - 1));
  if (unit - Traits::kLeastUnit >= kBinades) return on_overflow;
  const Word kept = x.bits >> 1 >> (dropped - 1);
  const Word rest = x.bits << (kWidth - dropped);
  // Setting the lowest bit of `rest` when `kept` is odd makes a tie round up exactly then.
  const bool rises = is_nearest ? (rest | (kept & 1)) > (Word{1} << (kWidth - 1)) : is_outward && rest != 0;
  // The hidden bit of `kept` adds one to the exponent field. So the same sum is right for a subnormal, which
  // has no hidden bit, and for a rounding that carries into the next binade.
  const Word field = static_cast<Word>(unit - Traits::kLeastUnit) << (Traits::kDigits - 1);
  return min<Word>(field + kept + (rises ? 1 : 0), on_overflow);
}

// Returns value x 2^exponent, rounded once. An exact zero gives +0.
template <class Real>
AWE_INLINE Real rounded(const Wide& value, int exponent, aweDirection_t direction) {
  if (is_zero(value)) return Real{};
  const bool negative = is_negative(value);
  const Leading magnitude = leading_bits(negated_if(value, negative), exponent);
  return with_sign<Real>(rounded_magnitude<Real>(magnitude, negative, direction), negative);
}

// Returns a double rounded to nearest in any format. A NaN loses its sign and its payload.
template <class Real>
AWE_INLINE Real narrowed(double x) {
  if (!is_finite(x)) return non_finite_value<Real>(non_finite_flags(x, 1));
  const Unpacked parts = unpack(x);
  const uint64_t magnitude =
      is_zero(x)
          ? 0
          : rounded_magnitude<Real>(leading_bits(widen(parts.significand), static_cast<int>(parts.exponent)),
                                    is_negative(x), AWE_DIRECTION_NEAREST);
  return with_sign<Real>(magnitude, is_negative(x));
}

// Compares bit patterns, so that -0 differs from +0, and a NaN equals itself.
template <class Real>
AWE_INLINE bool are_alike(Real x, Real y) {
  return same_bits<BitsOf<Real>>(x) == same_bits<BitsOf<Real>>(y);
}

}  // namespace awe

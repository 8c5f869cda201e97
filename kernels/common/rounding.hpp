// From an exact integer to floating point, rounded once to nearest even.
#pragma once

#include "kernels/common/real_format.hpp"
#include "kernels/common/wide.hpp"

namespace awe {

// A magnitude as its leading 64 bits times 2^exponent. Bit 0 is sticky: it is also set if any lower bit was.
// Rounding keeps at most 53 bits, so that is all it needs to know of them.
struct Leading {
  uint64_t bits;
  int exponent;
};

// magnitude is not 0. Only its top word and the next are shifted.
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
  // Setting the lowest bit of `rest` when `kept` is odd makes a tie round up exactly then.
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

}  // namespace awe

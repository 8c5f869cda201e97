// Works on IEEE 754 numbers through their bits: signs, significands, infinities and NaN payloads.
#pragma once

#include "kernels/common/conversions.hpp"
#include "kernels/common/number_format.hpp"

namespace awe {

// The unsigned integer type of 1, 2, 4, 8 or 16 bytes.
template <size_t Bytes>
using UnsignedOf = std::conditional_t<
    Bytes <= 2, std::conditional_t<Bytes == 1, uint8_t, uint16_t>,
    std::conditional_t<Bytes == 4, uint32_t, std::conditional_t<Bytes == 8, uint64_t, Uint128>>>;

// The bit patterns of a binary floating-point format, derived from its row in the table of formats. For F80,
// they are the patterns that it would have if the leading bit of its significand were hidden.
template <class Real>
struct RealTraits {
  static constexpr NumberFormat kFormat = format_of(kTypeOf<Real>);
  using Bits = UnsignedOf<sizeof(Real)>;
  static constexpr int kDigits = kFormat.precision, kLeastUnit = kFormat.least_unit();
  static constexpr int kMinExponent = kFormat.min_exponent;
  static constexpr bool kHasInfinity = kFormat.has_infinity();
  // The exponent field has twice as many values as its bias plus one, and the bias is 1 - kMinExponent.
  static constexpr auto kMagnitude = static_cast<Bits>((static_cast<Bits>(2 - kMinExponent) << kDigits) - 1);
  // The pattern that follows the greatest finite number. In a format without an infinity, that is its NaN.
  static constexpr Bits kInfinity = kHasInfinity ? kMagnitude >> (kDigits - 1) << (kDigits - 1) : kMagnitude;
  static constexpr Bits kNan = kInfinity | Bits{1} << (kDigits - 2);
};

template <class Real>
using BitsOf = typename RealTraits<Real>::Bits;

// Builds a Real from the bit pattern of its magnitude, and a sign.
template <class Real>
AWE_INLINE Real with_sign(uint64_t magnitude, bool negative) {
  return same_bits<Real>(
      static_cast<BitsOf<Real>>(magnitude | (uint64_t{negative} << (8 * sizeof(Real) - 1))));
}

// Every element that an engine reads widens exactly to a double, so only doubles need to be taken apart.
constexpr int kFractionBits = RealTraits<double>::kDigits - 1;
constexpr int kLeastExponent = RealTraits<double>::kLeastUnit;
constexpr uint64_t kInfinityBits = RealTraits<double>::kInfinity;

// Returns the bit pattern of |x|. These patterns, as integers, have the same order as the magnitudes.
AWE_INLINE uint64_t magnitude_bits(double x) { return same_bits<uint64_t>(x) & ~(uint64_t{1} << 63); }

// The tests and negations below use integer instructions, which are faster on a GPU with low FP64 throughput.
AWE_INLINE bool is_zero(double x) { return same_bits<uint64_t>(x) << 1 == 0; }
AWE_INLINE bool is_negative(double x) { return same_bits<int64_t>(x) < 0; }
AWE_INLINE double negated_if(double x, bool negate) {
  return same_bits<double>(same_bits<uint64_t>(x) ^ uint64_t{negate} << 63);
}
AWE_INLINE float negated_if(float x, bool negate) {
  return same_bits<float>(same_bits<uint32_t>(x) ^ uint32_t{negate} << 31);
}
template <class Real>
AWE_INLINE bool is_finite(Real x) {
  return (same_bits<BitsOf<Real>>(x) & RealTraits<Real>::kInfinity) != RealTraits<Real>::kInfinity;
}
template <class Real>
AWE_INLINE bool is_nan(Real x) {
  using Traits = RealTraits<Real>;
  return (same_bits<BitsOf<Real>>(x) & Traits::kMagnitude) >=
         Traits::kInfinity + (Traits::kHasInfinity ? 1 : 0);
}

// widened() converts a float to a double. The float's fraction becomes the top of the double's, and so does a
// NaN's payload. CPUs convert in that way. A GPU's own conversion is slow, and PTX allows it to lose the
// payload.
constexpr int kBitsBeyondFloat = RealTraits<double>::kDigits - RealTraits<float>::kDigits;
AWE_INLINE double widened(float x) {
#if defined(__CUDA_ARCH__)
  return double_from_float(same_bits<uint32_t>(x));
#else
  return x;
#endif
}
AWE_INLINE double widened(double x) { return x; }

// Converts the bits of a narrow number to those of the equal float. `Words` and `Floats` are uint32_t and
// float, or vectors of them. No subnormal float is computed, since some CPUs take a hundred cycles over one.
template <class Narrow, class Floats = float, class Words>
AWE_INLINE Words float_bits_of(Words bits) {
  using Traits = RealTraits<Narrow>;
  using Single = RealTraits<float>;
  constexpr int kToTop = 32 - 8 * sizeof(Narrow);
  if constexpr (Traits::kMinExponent == Single::kMinExponent) return bits << kToTop;
  constexpr uint32_t kBinade = 1U << (Single::kDigits - 1), kAllOnes = Traits::kInfinity;
  constexpr uint32_t kLeastNormal = (Traits::kMinExponent + 1 - Single::kMinExponent) * kBinade;
  const Words magnitude = bits & Traits::kMagnitude,
              aligned = magnitude << (Single::kDigits - Traits::kDigits);
  // A subnormal number is given the hidden bit of the lowest binade, which is then subtracted again.
  const Words subnormal =
      same_bits<Words>(same_bits<Floats>(aligned + kLeastNormal) - same_bits<float>(kLeastNormal));
  const Words finite = aligned < kBinade ? subnormal : aligned + (kLeastNormal - kBinade);
  const Words non_finite = Traits::kHasInfinity ? aligned | Single::kInfinity : Words{} + Single::kNan;
  return (magnitude < kAllOnes ? finite : non_finite) | (bits ^ magnitude) << kToTop;
}

template <class Narrow, class = decltype(Narrow::bits)>
AWE_INLINE double widened(Narrow x) {
  return widened(same_bits<float>(float_bits_of<Narrow>(uint32_t{x.bits})));
}

// A double, taken apart so that |x| = significand x 2^exponent. An infinity or a NaN gets a significand of 0.
struct Unpacked {
  uint64_t significand;
  int64_t exponent;
  int32_t negative;
};

AWE_INLINE Unpacked unpack(double x) {
  const uint64_t bits = magnitude_bits(x);
  const int64_t binade = max<int64_t>(static_cast<int64_t>(bits >> kFractionBits), 1) - 1;
  const uint64_t significand = bits - (static_cast<uint64_t>(binade) << kFractionBits);
  return {bits < kInfinityBits ? significand : 0, binade + kLeastExponent,
          static_cast<int32_t>(same_bits<uint64_t>(x) >> 63)};
}

// The kinds of number, from best to worst. A line has the worst kind among its elements.
constexpr int kFinite = 0, kInfinite = 1, kNan = 2;

// Returns the kind of the number that has these magnitude_bits().
AWE_INLINE int kind_of_magnitude(uint64_t bits) {
  return bits < kInfinityBits ? kFinite : (bits == kInfinityBits ? kInfinite : kNan);
}

// Returns 0 for a finite x, and otherwise its magnitude_bits(), with a NaN made quiet. So the maximum of
// worst_of() over several numbers tells both their worst kind and their greatest NaN payload.
AWE_INLINE uint64_t worst_of(double x) {
  const uint64_t bits = magnitude_bits(x);
  return bits > kInfinityBits ? bits | RealTraits<double>::kNan : (bits == kInfinityBits ? bits : 0);
}

// Returns the positive quiet NaN with the payload, if any, that `worst` holds. `worst` comes from worst_of().
template <class Real>
AWE_INLINE Real nan_of(uint64_t worst) {
  const uint64_t payload =
      (worst & ~kInfinityBits) >> (RealTraits<double>::kDigits - RealTraits<Real>::kDigits);
  return with_sign<Real>(RealTraits<Real>::kNan | payload, /*negative=*/false);
}

// The non-finite flags, which record what infinite and NaN terms make of a sum. They combine by OR, so
// infinities of both signs give kNotANumber.
constexpr unsigned kPlusInfinity = 1, kMinusInfinity = 2, kNotANumber = 3;

// Returns the non-finite flags that the term a x b raises, or 0 if both factors are finite.
AWE_INLINE unsigned non_finite_flags(double a, double b) {
  const uint64_t larger = max(magnitude_bits(a), magnitude_bits(b));
  if (larger < kInfinityBits) return 0;
  if (larger > kInfinityBits || min(magnitude_bits(a), magnitude_bits(b)) == 0) return kNotANumber;
  return is_negative(a) != is_negative(b) ? kMinusInfinity : kPlusInfinity;
}

// Returns the infinity or NaN that a sum with these non-finite flags has, or 0 if no flag is set.
template <class Real>
AWE_INLINE Real non_finite_value(unsigned flags) {
  if (flags == kNotANumber) return nan_of<Real>(0);
  return with_sign<Real>(flags != 0 ? RealTraits<Real>::kInfinity : 0, flags == kMinusInfinity);
}

}  // namespace awe

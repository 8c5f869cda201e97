// Works on IEEE 754 numbers through their bits: signs, significands, infinities and NaN payloads.
#pragma once

#include "kernels/common/conversions.hpp"
#include "kernels/common/number_format.hpp"

namespace awe {

// The bit patterns of an IEEE binary format, derived from its row in the table of formats.
template <class Real>
struct RealTraits {
  static constexpr NumberFormat kFormat = format_of(kTypeOf<Real>);
  using Bits = std::conditional_t<kFormat.storage_bits == 32, uint32_t, uint64_t>;
  static_assert(sizeof(Bits) == sizeof(Real));
  static constexpr int kDigits = kFormat.precision;
  // The least subnormal number is 2^kLeastUnit.
  static constexpr int kLeastUnit = kFormat.min_exponent + 1 - kDigits;
  static constexpr Bits kInfinity = Bits{2 * kFormat.max_exponent + 1} << (kDigits - 1);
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

// Every element widens exactly to a double, so only doubles need to be taken apart.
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

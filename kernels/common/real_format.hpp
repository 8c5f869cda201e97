// The IEEE formats, taken apart as integers.
#pragma once

#include "kernels/common/basics.hpp"

namespace awe {

// kDigits counts the significand's bits with the hidden one, and the least subnormal is 2^kLeastUnit.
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

// Every float is a double, so elements are taken apart as doubles alone.
constexpr int kFractionBits = RealTraits<double>::kDigits - 1;
constexpr int kLeastExponent = RealTraits<double>::kLeastUnit;
constexpr uint64_t kInfinityBits = RealTraits<double>::kInfinity;

// Magnitudes compare as these bits do.
AWE_INLINE uint64_t magnitude_bits(double x) { return same_bits<uint64_t>(x) & ~(uint64_t{1} << 63); }

// |x| = significand 2^exponent. The significand of an infinity or NaN is 0.
struct Unpacked {
  uint64_t significand;
  int64_t exponent;
  int32_t negative;
};

AWE_INLINE Unpacked unpack(double x) {
  const uint64_t bits = magnitude_bits(x);
  const int64_t binade = greater<int64_t>(static_cast<int64_t>(bits >> kFractionBits), 1) - 1;
  const uint64_t significand = bits - (static_cast<uint64_t>(binade) << kFractionBits);
  return {bits < kInfinityBits ? significand : 0, binade + kLeastExponent,
          static_cast<int32_t>(same_bits<uint64_t>(x) >> 63)};
}

// What a number is, or the worst that a line holds.
constexpr int kFinite = 0, kInfinite = 1, kNan = 2;

AWE_INLINE int kind_of_magnitude(uint64_t bits) {
  return bits < kInfinityBits ? kFinite : (bits == kInfinityBits ? kInfinite : kNan);
}

}  // namespace awe

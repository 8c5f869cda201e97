// From floating point to integers. It is all integer arithmetic, which is fast on GPUs with little FP64.
#pragma once

#include "common/problem.hpp"
#include "common/residue.hpp"

namespace awe {

constexpr int kFractionBits = 52;
constexpr int kLeastExponent = -1074;
constexpr uint64_t kInfinityBits = uint64_t{0x7FF} << kFractionBits;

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

// The summary of a line from its largest magnitude_bits, without the count of inexact elements.
AWE_INLINE LineSummary summary_from_largest(uint64_t largest) {
  // The planes of such a line are never used, but its finite elements must still be scaled into range: they
  // index tables.
  constexpr int kAboveEveryDouble = 1024;
  if (largest >= kInfinityBits) return {0, 0, kAboveEveryDouble, kind_of_magnitude(largest)};
  const Unpacked top = unpack(same_bits<double>(largest));
  const int length = top.significand == 0 ? 0 : 64 - leading_zeros(top.significand);
  return {0, 0, static_cast<int32_t>(top.exponent) + length, kFinite};
}

// The power of two that puts a line's largest magnitude in [2^(p-1), 2^p), where p = bits - 1.
AWE_INLINE int scale_of(const LineSummary& line, const Range& range) {
  return range.bits - 1 - line.exponent;
}

// How many low bits of the significand fall below the units' place; 63 stands for all of them.
AWE_INLINE uint64_t dropped_bits(const Unpacked& x, int64_t scale) {
  return static_cast<uint64_t>(lesser<int64_t>(greater<int64_t>(-(x.exponent + scale), 0), 63));
}

AWE_INLINE bool scaling_is_inexact(double value, int64_t scale) {
  const Unpacked x = unpack(value);
  const uint64_t dropped = dropped_bits(x, scale);
  return (x.significand >> dropped << dropped) != x.significand;
}

// x, rounded to the nearest multiple of 2^-scale with ties to even.
AWE_INLINE Unpacked rounded_for_scale(const Unpacked& x, int64_t scale) {
  const uint64_t dropped = dropped_bits(x, scale);
  const uint64_t kept = x.significand >> dropped;
  const uint64_t rest = x.significand << 1 << (63 - dropped);  // the dropped bits, as a 64-bit fraction
  return {kept + ((rest | (kept & 1)) > (uint64_t{1} << 63) ? 1 : 0),
          x.exponent + static_cast<int64_t>(dropped), x.negative};
}

// value 2^scale, rounded in that way to an integer. Free of branches, so that it vectorises. Rounding up can
// reach 2^p only for p <= 53, so 96 bits hold the magnitude.
AWE_INLINE SignedMagnitude scaled(double value, int64_t scale) {
  const Unpacked x = unpack(value);
  const uint64_t rounded = rounded_for_scale(x, scale).significand;
  const auto left = static_cast<uint64_t>(greater<int64_t>(x.exponent + scale, 0));
  const uint64_t moved = rounded << (left & 63);
  const uint64_t spilled = rounded >> 1 >> (63 - (left & 63));
  return {left < 64 ? moved : 0, static_cast<uint32_t>(left < 64 ? spilled : moved), x.negative};
}

}  // namespace awe

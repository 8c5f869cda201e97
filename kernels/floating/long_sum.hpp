// The ladder's last rung: an exact sum of products of doubles, in a fixed-point number that spans their whole
// range. It settles every entry.
#pragma once

#include "kernels/common/rounding.hpp"

namespace awe {

struct LongSum {
  // 32-bit pieces from 2^-2148 up: 4,196 bits for any product, and more than 64 for carries.
  static constexpr int kPieces = 136;
  // Each piece has 31 spare bits, so carries can wait for this many terms.
  static constexpr int64_t kTermsBetweenCarries = int64_t{1} << 30;
  // Flags that combine by OR, so that infinities of both signs make a NaN.
  static constexpr unsigned kPlusInfinity = 1, kMinusInfinity = 2, kNotANumber = 3;

  int64_t pieces[kPieces];
  unsigned non_finite;
};
static_assert(32 * LongSum::kPieces >= 2 * (1024 - kLeastExponent) + 64);
static_assert(LongSum::kTermsBetweenCarries + 1 <= INT64_MAX >> 32);

// An entry's exact sums between two cuts of K, where a device cannot hold whole lines.
struct CarriedDot {
  LongSum parts[2];
  uint64_t largest;  // the magnitude_bits of its elements
};

// Which of the non-finite flags a product raises.
AWE_INLINE unsigned non_finite_kind(double a, double b) {
  const uint64_t larger = greater(magnitude_bits(a), magnitude_bits(b));
  if (larger < kInfinityBits) return 0;
  if (larger > kInfinityBits || lesser(magnitude_bits(a), magnitude_bits(b)) == 0)
    return LongSum::kNotANumber;
  return unpack(a).negative != unpack(b).negative ? LongSum::kMinusInfinity : LongSum::kPlusInfinity;
}

// The sum of terms that have raised these flags; 0 for none.
template <class Real>
AWE_INLINE Real non_finite_value(unsigned flags) {
  using Traits = RealTraits<Real>;
  if (flags == LongSum::kNotANumber) return with_sign<Real>(Traits::kNan, false);
  return with_sign<Real>(flags != 0 ? Traits::kInfinity : 0, flags == LongSum::kMinusInfinity);
}

// Calls add(piece index, amount) for a finite product. Its 106 bits start anywhere in a piece, and so reach
// five.
template <class Add>
AWE_INLINE void spread_product(const Unpacked& x, const Unpacked& y, const Add& add) {
  const auto position = static_cast<int>(x.exponent + y.exponent) - 2 * kLeastExponent;
  const int shift = position & 31;
  const Uint128 product = static_cast<Uint128>(x.significand) * y.significand;
  const auto low = static_cast<uint64_t>(product);
  const auto high = static_cast<uint64_t>(product >> 64);
  const uint64_t words[3] = {low << shift, (high << shift) | (low >> 1 >> (63 - shift)),
                             high >> 1 >> (63 - shift)};
  const int64_t sign = x.negative != y.negative ? -1 : 1;
  AWE_UNROLL
  for (int i = 0; i < 5; ++i) {
    add((position >> 5) + i, sign * static_cast<uint32_t>(words[i / 2] >> (32 * (i % 2))));
  }
}

// Leaves every piece of [first, last) in [0, 2^32), and the sign in piece `last`.
AWE_INLINE void carry(LongSum* sum, int first = 0, int last = LongSum::kPieces - 1) {
  AWE_KEEP_ROLLED
  for (int i = first; i < last; ++i) {
    sum->pieces[i + 1] += sum->pieces[i] >> 32;
    sum->pieces[i] &= 0xFFFFFFFF;
  }
}

// Changes the pieces, but not their value.
template <class Real>
AWE_INLINE Real nearest(LongSum* sum) {
  if (sum->non_finite != 0) return non_finite_value<Real>(sum->non_finite);

  int first = 0;
  int last = LongSum::kPieces - 1;
  while (last > 0 && sum->pieces[last] == 0) --last;
  while (first < last && sum->pieces[first] == 0) ++first;
  carry(sum, first, last);
  // Take pieces from the top until more than 128 bits are significant. What is left is not negative and is
  // below the last piece taken, so it matters only as a sticky bit.
  Wide value = widen(sum->pieces[last]);
  while (last > first && fits_words(value, 2)) value = (value << 32) + widen(sum->pieces[--last]);
  for (int i = first; i < last; ++i) value.words[0] |= sum->pieces[i] != 0 ? 1 : 0;
  return nearest<Real>(value, 32 * last + 2 * kLeastExponent);
}

}  // namespace awe

// Scales floating-point lines to integers, which is the first step of the Ozaki scheme II. Each line is
// multiplied by a power of two, and its elements are then rounded to integers.
//
// At a fixed precision, that power makes the line's largest element fill the operand's range. A correctly
// rounded result does not depend on the power, so the line is then scaled up further, for as long as its
// 2-norm stays below that of a line whose elements all fill the range. The product of two norms bounds an
// entry, so the same moduli still suffice. On normally distributed data, each line gains about two bits.
//
// The code uses only integer arithmetic, which is fast on GPUs with low FP64 throughput.
#pragma once

#include <type_traits>

#include "kernels/common/problem.hpp"
#include "kernels/common/real_format.hpp"
#include "kernels/common/residue.hpp"

namespace awe {

// Returns the precision at which the scaling rounds no element of a type, whatever else its line holds.
AWE_INLINE int range_bits(aweType_t type) {
  return format_of(type).max_exponent + 1 - format_of(type).least_unit();
}

// Returns the width of the scaled integers, sign included, at a fixed precision or where the data cannot be
// surveyed.
AWE_INLINE int width_without_data(aweType_t type, int precision) {
  // With this many bits beyond the significand, normally distributed data has about one entry in 10^5
  // fail the rounding test. A complex entry gets two more, since either part may be undecided, and it then
  // has four times the terms to sum again.
  const int guard_bits = is_complex(type) ? 16 : 14;
  return 1 + (precision == AWE_PRECISION_EXACT ? significand_bits(type) + guard_bits : precision);
}

// The form of width_without_data() for an operand whose format may differ from C's. An entry stays undecided
// if elements are rounded, which depends on the operand's precision, by enough to matter, which depends on
// C's. Each further bit halves both chances, so the two precisions count equally.
AWE_INLINE int width_without_data(aweType_t input, aweType_t output, int precision) {
  const int width = (width_without_data(input, precision) + width_without_data(output, precision)) / 2;
  return precision == AWE_PRECISION_EXACT ? min(width, 1 + range_bits(input)) : width;
}

// Data that is known to be about normally distributed can do with this many bits fewer. About one entry in a
// hundred then fails the rounding test, and is repaired from a dozen terms at K = 8,192.
constexpr int kBitsSavedOnNormalData = 5;

// Makes a line's summary from its greatest magnitude_bits(), with no gain and no count of inexact elements.
AWE_INLINE RealLine summary_from_largest(uint64_t largest) {
  // A line with an infinity or a NaN gets this exponent. The line's planes are never used, but its finite
  // elements must still be scaled into range, since they index the encoding tables.
  constexpr int kAboveEveryDouble = 1024;
  if (largest >= kInfinityBits) return {largest, 0, {}, kAboveEveryDouble, kind_of_magnitude(largest)};
  const Unpacked top = unpack(same_bits<double>(largest));
  const int length = top.significand == 0 ? 0 : 64 - leading_zeros(top.significand);
  return {largest, 0, {}, static_cast<int32_t>(top.exponent) + length, kFinite};
}

// How far the lines of one operand may be scaled up beyond their range.
struct NormLimit {
  // A line's gain comes to at most half the log2 of its length, so this is all that 4,096 terms can use.
  static constexpr int kMostHeadroom = 6;
  // A line has a gain only if its exponent is within this bound, so that a double holds its sum of squares.
  static constexpr int kWidestExponent = 450;

  int headroom;    // the largest gain; the encoder holds this many bits more than the range has
  double squares;  // the most that a line's squares may sum to, if the end of the range counts as 1
};

// Returns NormLimit::headroom for a correctly rounded product with this width and this many terms. Scaled
// elements stay within three 32-bit words. norm_limit() explains the other two conditions.
AWE_INLINE int headroom_for(int bits, int64_t terms) {
  if (bits < 12 || terms > INT32_MAX) return 0;
  return max(0, min(AWE_PRECISION_MAX - bits, NormLimit::kMostHeadroom));
}

// Returns the limit for moduli that serve `length` terms at the ends of their ranges. A margin of 2^-8 covers
// the rounding of the elements, which adds at most 2^-12 to the limit's norm if they have 12 bits. It also
// covers the errors of a sum of up to 2^31 squares, which is taken to about 19 bits.
inline NormLimit norm_limit(int headroom, int64_t length) {
  return {headroom, static_cast<double>(length) * (1 - 0x1p-8)};
}

// Returns the largest gain that the limit allows for a line that has none yet, and whose squares sum to
// `squares`. The difference of two doubles' bit patterns holds the log2 of their ratio, rounded down, in its
// exponent field.
AWE_INLINE int gain_of(const RealLine& line, double squares, const NormLimit& limit) {
  if (max(line.exponent, -line.exponent) > NormLimit::kWidestExponent) return 0;
  const auto binades =
      static_cast<int>((same_bits<int64_t>(limit.squares) - same_bits<int64_t>(squares)) >> kFractionBits);
  return max(0, min((binades >> 1) + line.exponent, limit.headroom));
}

AWE_INLINE void add_gain(RealLine& line, double squares, const NormLimit& limit) {
  line.gain = gain_of(line, squares, limit);
  line.exponent -= line.gain;
}

// Returns a line's scale. Multiplying by 2^scale puts the line's largest magnitude in [2^(p-1), 2^p), where
// p = bits - 1 + gain.
AWE_INLINE int scale_of(const RealLine& line, const Range& range) { return range.bits - 1 - line.exponent; }

// Returns how many low bits of x's significand fall below the units' place once x is multiplied by 2^scale.
// The count is capped at 63, which drops the whole significand.
AWE_INLINE uint64_t dropped_bits(const Unpacked& x, int64_t scale) {
  return static_cast<uint64_t>(min<int64_t>(max<int64_t>(-(x.exponent + scale), 0), 63));
}

AWE_INLINE bool scaling_is_inexact(double value, int64_t scale) {
  const Unpacked x = unpack(value);
  const uint64_t dropped = dropped_bits(x, scale);
  return (x.significand >> dropped << dropped) != x.significand;
}

// Returns x rounded to the nearest multiple of 2^-scale, with ties to even.
AWE_INLINE Unpacked rounded_for_scale(const Unpacked& x, int64_t scale) {
  const uint64_t dropped = dropped_bits(x, scale);
  const uint64_t kept = x.significand >> dropped;
  const uint64_t rest = x.significand << 1 << (63 - dropped);  // the dropped bits, as a 64-bit fraction
  return {kept + ((rest | (kept & 1)) > (uint64_t{1} << 63) ? 1 : 0),
          x.exponent + static_cast<int64_t>(dropped), x.negative};
}

// Returns the remainder of x, which is x minus rounded_for_scale(). The scaling of x must be inexact.
AWE_INLINE Unpacked remainder_for_scale(const Unpacked& x, int64_t scale) {
  const auto rest = static_cast<int64_t>(x.significand -
                                         (rounded_for_scale(x, scale).significand << dropped_bits(x, scale)));
  return {magnitude_of(rest), x.exponent, x.negative ^ (rest < 0 ? 1 : 0)};
}

// Returns value x 2^scale, rounded to the nearest integer with ties to even. The function has no branches, so
// that it vectorises. 96 bits hold the magnitude: it is below 2^p, with p as in scale_of(), except that
// rounding up can reach 2^p where p <= 53.
AWE_INLINE SignedMagnitude scaled(double value, int64_t scale) {
  const Unpacked x = unpack(value);
  const uint64_t rounded = rounded_for_scale(x, scale).significand;
  const auto left = static_cast<uint64_t>(max<int64_t>(x.exponent + scale, 0));
  const uint64_t moved = rounded << (left & 63);
  const uint64_t spilled = rounded >> 1 >> (63 - (left & 63));
  return {left < 64 ? moved : 0, static_cast<uint32_t>(left < 64 ? spilled : moved), x.negative};
}

struct ScaledReal {
  Uint128 value;  // in two's complement
  bool is_inexact;
};

// Returns the same integer as scaled(), in the fewest of a GPU's 32-bit instructions. The operand's range
// and its headroom must fit `Words` 32-bit words. The result for an infinity or a NaN does not matter, since
// the planes of its line are never used.
template <int Words>
AWE_INLINE ScaledReal scaled_in_words(double value, int scale) {
  using Whole = std::conditional_t<Words == 2, uint64_t, Uint128>;
  const uint64_t bits = magnitude_bits(value);
  const int binade = max(static_cast<int>(bits >> kFractionBits), 1) - 1;
  const uint64_t significand = bits - (static_cast<uint64_t>(binade) << kFractionBits);
  const int left = binade + kLeastExponent + scale;
  const int dropped = min(max(-left, 0), 63);
  const uint64_t below = ~(~uint64_t{0} << dropped);
  // To round ties to even, add just under half a unit, or exactly half if the part that is kept is odd.
  const uint64_t rounded = (significand + (below >> 1) + (significand >> dropped & below & 1)) >> dropped;
  const Whole moved = Whole{rounded} << (max(left, 0) & (8 * sizeof(Whole) - 1));
  return {same_bits<int64_t>(value) < 0 ? 0 - moved : moved, (significand & below) != 0};
}

}  // namespace awe

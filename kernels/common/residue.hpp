// Reduction modulo small moduli, and the way back through the Chinese remainder theorem.
#pragma once

#include "common/recipe_data.hpp"
#include "common/wide.hpp"

namespace awe {

// An integer of magnitude below 2^96.
struct SignedMagnitude {
  uint64_t low;
  uint32_t high;
  int32_t negative;  // 0 or 1; not a bool, which compilers vectorise badly
};

AWE_INLINE SignedMagnitude signed_magnitude(int64_t value) {
  return {magnitude_of(value), 0, value < 0 ? 1 : 0};
}

// The chunks that magnitudes up to 2^(bits-1) need.
AWE_INLINE int chunks_for(int bits) { return greater(1, (bits - 1 + kChunkBits - 1) / kChunkBits); }

// The last chunk takes all remaining bits, and so reaches 2^12 at most.
AWE_INLINE float chunk_of(const SignedMagnitude& x, int index, bool last) {
  const int shift = index * kChunkBits;
  const uint64_t field =
      shift < 64 ? (x.low >> shift) | (uint64_t{x.high} << 1 << (63 - shift)) : x.high >> (shift - 64);
  const auto chunk = static_cast<int32_t>(field) & (last ? -1 : (1 << kChunkBits) - 1);
  return static_cast<float>((chunk ^ -x.negative) + x.negative);
}

// The residue of an integer in [-m/2, m/2]. Eight chunks times weights of at most 128, the first of them 1,
// stay below 2^22. The quotient then errs by less than 1/(2m), so it rounds to a nearest integer.
AWE_INLINE int32_t centred_residue(float value, const Channel& channel) {
  constexpr float kRounder = 12582912.0F;  // 1.5 * 2^23, where FP32 has no fraction bits
  const float quotient = (value * channel.reciprocal + kRounder) - kRounder;
  return static_cast<int32_t>(value - quotient * static_cast<float>(channel.modulus));
}

// Adding this rounds a double below 2^51 to an integer, and leaves that in the low bits.
constexpr double kDoubleRounder = 0x1.8p52;

// The same for the larger moduli of the INT16 unit, and values below 2^50.
AWE_INLINE int32_t centred_residue(double value, const Channel& channel) {
  const double modulus = channel.modulus;
  const double quotient = (value * (1 / modulus) + kDoubleRounder) - kDoubleRounder;
  return static_cast<int32_t>(value - quotient * modulus);
}

// Adds an accumulator to a channel's residue. In 8 bits, 128 modulo 256 wraps to -128, which is the same
// residue. In 16 bits the total passes 2^22, but stays below 2^24 and so exact: the result is then congruent,
// and within 2 of the centred range.
template <class Residue>
AWE_INLINE Residue fold_residue(Residue residue, int32_t sum, const Accumulator& accumulator,
                                const Channel& channel) {
  constexpr int32_t kMask = (1 << kAccumulatorChunkBits) - 1;
  const float total =
      static_cast<float>(residue) + static_cast<float>(sum & kMask) * accumulator.chunk_weights[0] +
      static_cast<float>((sum >> kAccumulatorChunkBits) & kMask) * accumulator.chunk_weights[1] +
      static_cast<float>(sum >> (2 * kAccumulatorChunkBits)) * accumulator.chunk_weights[2];
  return static_cast<Residue>(centred_residue(total, channel));
}

// Sums of residue x cofactor, piece by piece, and of residue x fraction. Each stays below 2^48.
struct RemainderSums {
  int64_t pieces[kMaxPieces];
  int64_t fraction;
};

// The multiple of the product of the moduli M that the sums are too large by. Each fraction is off by 2^-33,
// and the residues that weight them sum to less than 2^16: right whenever |value| <= (1 - 2^-16) M / 2.
constexpr int kRemainderMarginBits = 16;
AWE_INLINE int64_t remainder_quotient(int64_t fraction) { return (fraction + (int64_t{1} << 31)) >> 32; }

AWE_INLINE Wide chinese_remainder(const RemainderSums& sums, const RecipeView& recipe) {
  const int64_t quotient = remainder_quotient(sums.fraction);
  Wide value{};
  int64_t carry = 0;
  AWE_UNROLL
  for (int i = 0; i < kMaxPieces; ++i) {
    carry += sums.pieces[i] - quotient * recipe.product_of_moduli[i];
    value.words[i / 2] |= static_cast<uint64_t>(static_cast<uint32_t>(carry)) << (32 * (i % 2));
    carry >>= 32;
  }
  return value;
}

}  // namespace awe

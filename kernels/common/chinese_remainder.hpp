// From an entry's residues back to its value.
//
// Let M be the product of the moduli. Channel i holds r_i, the value divided by its cofactor M / m_i, modulo
// m_i. So the value is the sum of r_i x M / m_i, minus some multiple q of M. The value is small beside M, so
// q is the sum of r_i / m_i rounded to an integer, and 32 fraction bits are enough to find it.
#pragma once

#include "kernels/common/residue.hpp"
#include "kernels/common/wide.hpp"

namespace awe {

// The magnitudes of an entry's residues add up to less than this. residue_recipe() checks it.
constexpr int kResidueSumBits = 16;
// Each fraction is off by at most 2^-33, so their weighted sum is off by less than 2^-17. Then q is right
// whenever |value| <= (1 - 2^-kRemainderMarginBits) M / 2, and the planner takes moduli enough for that.
constexpr int kRemainderMarginBits = 32 - kResidueSumBits;
static_assert(32 * kMaxPieces == 64 * Wide::kWords);

// The sums of residue x cofactor, piece by piece with no carries yet, and the sum of residue x fraction.
struct RemainderSums {
  int64_t pieces[kMaxPieces];
  int64_t fraction;
};

// Two things can save a GPU instructions: that M has no more than so many pieces, and that no residue, and so
// no quotient, is negative.
template <int Pieces = kMaxPieces, class Quotient = int64_t>
AWE_INLINE Wide chinese_remainder(const RemainderSums& sums, const RecipeView& recipe) {
  const auto quotient = static_cast<Quotient>((sums.fraction + (int64_t{1} << 31)) >> 32);
  Wide value{};
  int64_t carry = 0;
  AWE_UNROLL
  for (int i = 0; i < kMaxPieces; ++i) {
    if (i < Pieces)
      carry += sums.pieces[i] -
               static_cast<int64_t>(static_cast<uint64_t>(quotient) * recipe.product_of_moduli[i]);
    value.words[i / 2] |= static_cast<uint64_t>(static_cast<uint32_t>(carry)) << (32 * (i % 2));
    carry >>= 32;
  }
  return value;
}

// The same sums for several entries, in FP64, which a CPU multiplies faster than 64-bit integers.
template <int Count>
struct Fp64RemainderSums {
  static_assert(kResidueSumBits + 32 < 51, "the sums are exact, and within the reach of kDoubleRounder");

  alignas(64) double pieces[kMaxPieces][Count] = {};
  alignas(64) double fraction[Count] = {};

  [[nodiscard]] AWE_INLINE Wide value(int i, const RecipeView& recipe) const {
    RemainderSums sums;
    AWE_UNROLL
    for (int p = 0; p < kMaxPieces; ++p) sums.pieces[p] = to_integer(pieces[p][i]);
    sums.fraction = to_integer(fraction[i]);
    return chinese_remainder(sums, recipe);
  }

 private:
  // Unlike a cast, this vectorises on every instruction set.
  static AWE_INLINE int64_t to_integer(double x) {
    return same_bits<int64_t>(x + kDoubleRounder) - same_bits<int64_t>(kDoubleRounder);
  }
};

}  // namespace awe

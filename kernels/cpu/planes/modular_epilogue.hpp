// The epilogue for a product of residues whose C is itself reduced, modulo the caller's modulus p.
//
// An entry is a sum of multiples of the cofactors and of M (see kernels/common/chinese_remainder.hpp), plus a
// correction for its row and one for its column. Each of those constants is first reduced modulo p. An entry
// then takes two 32-bit pieces and one step of division, however wide its exact value is.
#pragma once

#include "kernels/common/chinese_remainder.hpp"
#include "kernels/cpu/integer_epilogue.hpp"

namespace awe::cpu {

// Tells whether ModularEpilogue serves a job.
AWE_INLINE bool reduces_residues(const EpilogueJob& job) {
  return job.problem->output.action == Action::reduce && job.recipe->pieces > 0 &&
         !has_zero_points(*job.problem);
}

class ModularEpilogue {
 public:
  AWE_INLINE explicit ModularEpilogue(const EpilogueJob& job)
      : job_(job), c_(job.problem->output), offsets_(offsets_of(*job.problem, *job.recipe)) {
    const RecipeView& recipe = *job.recipe;
    for (int c = 0; c < recipe.channel_count; ++c) {
      const Channel& channel = recipe.channels[c];
      weights_[c] = weights_of(channel.cofactor);
      weights_[c].fraction = channel.fraction * 0x1p-32;
    }
    of_product_ = weights_of(recipe.product_of_moduli);
  }

  // Columns come one after another, since the totals may have left the cache, and are stored in that order.
  AWE_INLINE void run() {
    for (int row = 0; row < job_.rows; row += kRowsAtOnce) {
      const int rows = min(kRowsAtOnce, job_.rows - row);
      for (int i = 0; i < rows; ++i) of_rows_[i] = correction(kSideA, job_.first_row + row + i);
      for (int column = 0; column < job_.columns; ++column) {
        const int64_t first = int64_t{column} * job_.totals.ld + row;
        job_.recipe->value_bytes == 1 ? sum_channels<int8_t>(first, rows)
                                      : sum_channels<int16_t>(first, rows);
        store(job_.first_row + row, rows, job_.first_column + column);
      }
    }
  }

 private:
  static constexpr int kRowsAtOnce = 4 * kEpilogueRows;

  // The two pieces of a constant's residue. The fraction is Channel::fraction as a real number.
  struct Weights {
    double low, high, fraction;
  };

  // The multiples of the cofactors and of M add up to less than 2^(kResidueSumBits + 1) p in magnitude.
  // Adding this many times p makes an entry positive, and leaves its quotient far below a word.
  static constexpr int kLiftBits = kResidueSumBits + 1;

  [[nodiscard]] AWE_INLINE Weights weights_of(const uint32_t (&pieces)[kMaxPieces]) const {
    const Modulus& p = c_.modulus;
    // Horner's rule, since reduced() takes no value as wide as M may be.
    uint64_t rest = 0;
    for (int i = job_.recipe->pieces - 1; i >= 0; --i) rest = residue_of(Uint128{rest} << 32 | pieces[i], p);
    return {static_cast<double>(static_cast<uint32_t>(rest)), static_cast<double>(rest >> 32)};
  }

  // Returns the residue of a value below 2^63 p.
  static AWE_INLINE uint64_t residue_of(Uint128 value, const Modulus& p) {
    if (p.normalised == 0) return static_cast<uint64_t>(value);
    const int shift = p.shift & 63;  // the mask spares the compiler the case of a shift by a whole word
    value <<= shift;
    return remainder_of(static_cast<uint64_t>(value >> 64), static_cast<uint64_t>(value), p) >> shift;
  }

  [[nodiscard]] AWE_INLINE uint64_t correction(int side, int64_t line) const {
    if (offsets_.of[1 - side] == 0) return 0;
    return reduced(offset_correction<Wide>(*job_.problem, offsets_, side, job_.summaries[side] + line),
                   c_.modulus);
  }

  // Sets lows_ and highs_ to the two pieces of `count` values, whose totals start at index `first`. The
  // sums are exact, for the reason given in Fp64RemainderSums.
  template <class Total>
  AWE_INLINE void sum_channels(int64_t first, int count) {
    for (int start = 0; start < count; start += kLanes) {
      double low[kLanes] = {}, high[kLanes] = {}, fraction[kLanes] = {};
      for (int c = 0; c < job_.recipe->channel_count; ++c) {
        const Total* totals =
            reinterpret_cast<const Total*>(job_.totals.data + c * job_.totals.channel_bytes) + first + start;
        __builtin_prefetch(totals + job_.totals.ld, 0, 2);
        const Weights weights = weights_[c];
        // Unrolled, the loop would be split into scalars before it could be vectorised.
#pragma GCC unroll 1
        for (int i = 0; i < kLanes; ++i) {
          const double residue = int32_t{totals[i]};
          low[i] += residue * weights.low;
          high[i] += residue * weights.high;
          fraction[i] += residue * weights.fraction;
        }
      }
      for (int i = 0; i < kLanes; ++i) {
        const double quotient = (fraction[i] + kDoubleRounder) - kDoubleRounder;
        lows_[start + i] = to_integer(low[i] - quotient * of_product_.low);
        highs_[start + i] = to_integer(high[i] - quotient * of_product_.high);
      }
    }
  }

  // Converts an integral double. Unlike a cast, this form vectorises on every instruction set.
  static AWE_INLINE int64_t to_integer(double x) {
    return same_bits<int64_t>(x + kDoubleRounder) - same_bits<int64_t>(kDoubleRounder);
  }

  // Residues replace the low pieces, and are then copied to C by a loop for its type.
  AWE_INLINE void store(int64_t first_row, int count, int64_t column) {
    const Epilogue c = c_;
    const Uint128 lift =
        (Uint128{c.modulus.normalised >> c.modulus.shift} << kLiftBits) + correction(kSideB, column);
    const RowSpan wanted = wanted_rows(c, first_row, count, column);
    for (int i = wanted.first; i < wanted.end; ++i)
      lows_[i] =
          residue_of(lift + of_rows_[i] + lows_[i] + Int128{highs_[i]} * (int64_t{1} << 32), c.modulus);
    dispatch<kAllTypes & ~kFloatingTypes>(c.type, [&](auto tag) AWE_INLINE_LAMBDA {
      Epilogue typed = c;
      typed.type = tag.kType;
      for (int i = wanted.first; i < wanted.end; ++i) store_residue(typed, first_row + i, column, lows_[i]);
    });
  }

  const EpilogueJob job_;
  const Epilogue c_;
  const Offsets offsets_;
  Weights weights_[kMaxModuli], of_product_;
  uint64_t of_rows_[kRowsAtOnce];
  alignas(64) int64_t lows_[kRowsAtOnce], highs_[kRowsAtOnce];
};

}  // namespace awe::cpu

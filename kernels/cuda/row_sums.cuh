// From a thread's totals and accumulators of residues to the exact values of its rows.
#pragma once

#include "kernels/common/chinese_remainder.hpp"
#include "kernels/cuda/output.cuh"

namespace awe::cuda {

// sum x weight modulo the modulus, in [0, modulus). The fraction of sum x weight / modulus is a whole number
// of steps of 1 / modulus. In 32 bits it comes out less than two units off, far less than the half step that
// is added, so multiplying it by the modulus counts the steps.
AWE_DEVICE uint32_t residue_of(int32_t word, const Summand& summand, int part) {
  const Fraction weight = part == 0 ? summand.weight : summand.imag_weight;
  const int32_t sum = sum_of(word, summand.is_integer != 0);
  const int64_t lower =
      wide_product(sum, weight.low, static_cast<int64_t>(uint64_t{summand.half_step} << 32));
  return __umulhi(static_cast<uint32_t>(sum) * weight.high + static_cast<uint32_t>(lower >> 32),
                  summand.modulus);
}

AWE_DEVICE uint32_t byte_of(uint32_t word, int index) { return __byte_perm(word, 0, 0x4440 + index); }

// The Chinese remainder theorem's sums for each part of a thread's rows. A channel's residues need not be
// reduced to one: DeviceRecipe checks that they all add up to less than 2^kResidueSumBits.
template <int Parts>
class RowSums {
 public:
  AWE_DEVICE RowSums(const FoldJob& job, uint32_t entry) : job_(job) {
    const int totals = job.has_totals ? job.recipe.channel_count : job.first_channel;
    add_all<uint32_t>(job.summands + job.accumulator_count, totals, job.totals + entry * Parts,
                      job.entries * Parts,
                      [](uint32_t word, int i, const Summand&) { return byte_of(word, i); });
    using Sums = Pack<int32_t, kRows / Parts>;
    add_all<Sums>(job.summands + job.first_accumulator, job.accumulators,
                  reinterpret_cast<const std::byte*>(job.sums + entry), 4 * job.entries,
                  [](const Sums& sums, int i, const Summand& summand) {
                    return residue_of(sums.at[i / Parts], summand, i % Parts);
                  });
  }

  AWE_DEVICE void find_values(Wide (&values)[kRows]) const {
    if (job_.recipe.pieces <= kFewPieces) return find_values<kFewPieces>(values);
    find_values<kMaxPieces>(values);
  }

 private:
  static constexpr int kFewPieces = 4;  // enough for operands of 53 bits

  template <int Pieces>
  AWE_DEVICE void find_values(Wide (&values)[kRows]) const {
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) values[i] = chinese_remainder<Pieces, uint32_t>(sums_[i], job_.recipe);
  }

  // Several loads are in flight together, or a thread would spend most of its time waiting for each.
  template <class Loaded, class ResidueOf>
  AWE_DEVICE void add_all(const Summand* summands, int count, const std::byte* from, int64_t apart,
                          const ResidueOf& residue) {
    constexpr int kInFlight = 4;
    AWE_KEEP_ROLLED
    for (; count > 0; count -= kInFlight, summands += kInFlight) {
      Loaded loaded[kInFlight] = {};
      AWE_UNROLL
      for (int j = 0; j < kInFlight; ++j, from += apart) {
        if (j < count) loaded[j] = load_pack<Loaded>(from);
      }
      AWE_UNROLL
      for (int j = 0; j < kInFlight; ++j) {
        if (j >= count) break;
        const Summand summand = summands[j];
        uint32_t residues[kRows];
        AWE_UNROLL
        for (int i = 0; i < kRows; ++i) residues[i] = residue(loaded[j], i, summand);
        add(residues, summand);
      }
    }
  }

  AWE_DEVICE void add(const uint32_t (&residues)[kRows], const Summand& summand) {
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i)
      sums_[i].fraction += static_cast<int64_t>(uint64_t{residues[i]} * summand.fraction);
    AWE_UNROLL
    for (int p = 0; p < kMaxPieces; ++p) {
      if (p >= kFewPieces && p % 2 == 0 && p >= job_.recipe.pieces) break;
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i)
        sums_[i].pieces[p] += static_cast<int64_t>(uint64_t{residues[i]} * summand.cofactor[p]);
    }
  }

  const FoldJob& job_;
  RemainderSums sums_[kRows] = {};
};

}  // namespace awe::cuda

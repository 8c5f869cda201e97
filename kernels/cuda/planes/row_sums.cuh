// Reconstructs the exact integers of a thread's rows of C from residues, by the Chinese remainder theorem.
// The integer and floating-point epilogue kernels both use it. kernels/common/recipe_data.hpp explains
// channels, totals and accumulators. A piece is a 32-bit word of a multiword integer.
#pragma once

#include "kernels/common/chinese_remainder.hpp"
#include "kernels/cuda/output.cuh"

namespace awe::cuda {

// Returns the sum of sums[j] x weights[j] modulo 1, in units of 2^-32, plus the bias. This fraction gives a
// residue without a division, since frac(sum x weight / modulus) = residue / modulus.
template <int Count>
AWE_DEVICE uint32_t sum_of_fractions(const int32_t (&sums)[Count], const Fraction* weights, uint32_t bias) {
  uint64_t lower = uint64_t{bias} << 32;
  AWE_UNROLL
  for (int j = 0; j < Count; ++j) lower += static_cast<uint64_t>(int64_t{sums[j]} * weights[j].low);
  auto fraction = static_cast<uint32_t>(lower >> 32);
  AWE_UNROLL
  for (int j = 0; j < Count; ++j) fraction += static_cast<uint32_t>(sums[j]) * weights[j].high;
  return fraction;
}

// Returns an accumulator's sum times the summand's weight, reduced to [0, modulus).
AWE_DEVICE uint32_t residue_of(int32_t sum, const Summand& summand, int part) {
  const int32_t sums[] = {sum};
  return __umulhi(sum_of_fractions(sums, summand.weights + part, summand.bias), summand.modulus);
}

// Accumulates the sums of the Chinese remainder theorem for each part of a thread's rows. A modulus may occur
// in several groups. src/cuda/planes/device_recipe.cpp checks that the sums cannot overflow.
template <int Parts, int Pieces>
class RowSums {
 public:
  AWE_DEVICE RowSums(const FoldJob& job, uint32_t entry) : job_(job) {
    const int totals = job.has_totals ? job.recipe.channel_count : job.first_channel;
    add_all<uint32_t>(job.total_groups, totals, job.totals + entry * Parts, job.entries * Parts,
                      [](uint32_t word, int i) { return static_cast<int32_t>(byte_of(word, i)); });
    using Sums = Pack<int32_t, kRows / Parts>;
    const int32_t* last = job.sums + (job.accumulators - 1) * job.entries + entry;
    add_all<Sums>(job.accumulator_groups, job.accumulators, reinterpret_cast<const std::byte*>(last),
                  -4 * job.entries, [](const Sums& sums, int i) { return sums.at[i / Parts]; });
  }

  AWE_DEVICE void find_values(Wide (&values)[kRows]) const {
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) values[i] = chinese_remainder<Pieces, uint32_t>(sums_[i], job_.recipe);
  }

 private:
  // Adds `count` totals or accumulators, which lie `apart` bytes apart, one SummandGroup at a time. The next
  // group is prefetched while the current one is multiplied by its cofactor. A short last group is padded
  // with zeros.
  template <class Loaded, class SumOf>
  AWE_DEVICE void add_all(const SummandGroup* groups, int count, const std::byte* from, int64_t apart,
                          const SumOf& sum_in) {
    if (count == 0) return;
    Loaded loaded[kGroupSize];
    const auto load_group = [&] {
      AWE_UNROLL
      for (int j = 0; j < kGroupSize; ++j, from += apart)
        loaded[j] = j < count ? load_pack<Loaded>(from) : Loaded{};
    };
    load_group();
    AWE_KEEP_ROLLED
    for (; count > 0; ++groups) {
      const SummandGroup group = *groups;
      if constexpr (!std::is_integral_v<Loaded>) convert(loaded, group);
      uint32_t fractions[kRows];
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i) {
        int32_t sums[kGroupSize];
        AWE_UNROLL
        for (int j = 0; j < kGroupSize; ++j) sums[j] = sum_in(loaded[j], i);
        fractions[i] = sum_of_fractions(sums, group.weights[i % Parts], group.bias);
      }
      count -= kGroupSize;
      load_group();
      add(fractions, group);
    }
  }

  // Converts a group's FP32 accumulators to integers. The compiler only predicates each accumulator's few
  // instructions, so the first test is what lets the INT8 unit's accumulators skip them.
  template <class Words>
  AWE_DEVICE static void convert(Words (&words)[kGroupSize], const SummandGroup& group) {
    if (group.are_integers == (1U << kGroupSize) - 1) return;
    AWE_UNROLL
    for (int j = 0; j < kGroupSize; ++j) words[j] = sums_of(words[j], (group.are_integers >> j & 1) != 0);
  }

  AWE_DEVICE void add(const uint32_t (&fractions)[kRows], const SummandGroup& group) {
    uint32_t residues[kRows];
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) {
      sums_[i].fraction += fractions[i];
      residues[i] = __umulhi(fractions[i], group.modulus);
    }
    AWE_UNROLL
    for (int p = 0; p < Pieces; ++p) {
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i)
        sums_[i].pieces[p] += static_cast<int64_t>(uint64_t{residues[i]} * group.cofactor[p]);
    }
  }

  const FoldJob& job_;
  RemainderSums sums_[kRows] = {};
};

// Finds the exact values of a thread's rows, with the shortest instantiation that holds the product of the
// moduli. Four pieces are enough for 53-bit operands, and six for correctly rounded doubles on easy data.
template <int Parts>
AWE_DEVICE void find_row_values(const FoldJob& job, uint32_t entry, Wide (&values)[kRows]) {
  if (job.recipe.pieces <= 4) return RowSums<Parts, 4>(job, entry).find_values(values);
  if (job.recipe.pieces <= 6) return RowSums<Parts, 6>(job, entry).find_values(values);
  RowSums<Parts, kMaxPieces>(job, entry).find_values(values);
}

}  // namespace awe::cuda

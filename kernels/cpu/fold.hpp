// Adds an accumulator's 32-bit sums to its channel's totals: 64-bit integers for digits, or residues of one
// or two bytes. It is one flat loop over a panel, for the compiler to vectorise.
#pragma once

#include "kernels/common/digits.hpp"
#include "kernels/common/residue.hpp"
#include "kernels/cpu/kernel.hpp"

namespace awe::cpu {

template <class Total, class Fold>
AWE_INLINE void fold_as(const FoldJob& job, const Fold& fold) {
  auto* __restrict totals = reinterpret_cast<Total*>(job.totals);
  const int32_t* __restrict sums = job.sums;
  const int count = job.count;
  if (job.overwrite) {
    for (int i = 0; i < count; ++i) totals[i] = fold(Total{0}, sums[i]);
  } else {
    for (int i = 0; i < count; ++i) totals[i] = fold(totals[i], sums[i]);
  }
}

AWE_INLINE void fold_accumulator(const FoldJob& job) {
  const Accumulator accumulator = *job.accumulator;
  const Channel channel = *job.channel;
  const auto residue = [&](auto total, int32_t sum) __attribute__((always_inline)) {
    return fold_residue(total, sum, accumulator, channel);
  };
  if (channel.modulus == 0) {
    fold_as<int64_t>(job, [&](int64_t total, int32_t sum) { return fold_digits(total, sum, accumulator); });
  } else if (job.recipe->value_bytes == 1) {
    fold_as<int8_t>(job, residue);
  } else {
    fold_as<int16_t>(job, residue);
  }
}

}  // namespace awe::cpu

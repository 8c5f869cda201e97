// Adds up the totals of a thread's rows of C, for planes of digits. The integer and floating-point epilogue
// kernels both use it.
#pragma once

#include "kernels/cuda/output.cuh"

namespace awe::cuda {

using Totals = Pack<uint64_t, kRows>;

AWE_DEVICE std::byte* totals_at(const FoldJob& job, int channel, uint32_t entry) {
  return job.totals + (channel * job.entries + entry) * sizeof(uint64_t);
}

// Returns one channel's totals for a thread's rows: those of earlier segments, plus the channel's
// accumulators. Intermediate totals may wrap, but the planner makes sure that the final ones fit 64 bits.
AWE_DEVICE Totals totals_of(const FoldJob& job, int index, uint32_t entry) {
  Totals totals = job.has_totals ? load_pack<Totals>(totals_at(job, index, entry)) : Totals{};
  const int first = job.recipe.channels[index].first_accumulator;
  const int end = first + job.recipe.channels[index].accumulators;
  AWE_KEEP_ROLLED
  for (int a = first; a < end; ++a) {
    const auto summand = load_pack<DigitSummand>(job.digit_summands + a);
    const auto sums =
        sums_of(load_pack<Pack<int32_t>>(job.sums + a * job.entries + entry), summand.is_integer != 0);
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) totals.at[i] += static_cast<uint64_t>(sums.at[i]) * summand.coefficient;
  }
  return totals;
}

}  // namespace awe::cuda

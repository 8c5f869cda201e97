// Sums the terms that the integer remainders add to a thread's entries of C. kernels/common/remainder.hpp
// derives them, and output.cuh says which entries a thread owns.
//
//   R B     The rows of a warp have different lists. So the threads regroup, and each takes one row with half
//           of the thread block's columns. Their sums reach the entries' owners through shared memory.
//   A' Q    The threads of a warp share their columns, and so follow the same lists.
//
// A listed position leads to digits that are seldom in the cache. Both loops therefore load the digits for
// several positions before they use any, so that the waits overlap.
#pragma once

#include "kernels/cuda/output.cuh"

namespace awe::cuda {

AWE_INLINE bool has_misses(const FoldJob& job) { return job.remainders[kSideA].digits != nullptr; }

// Returns what the planes hold of a digit of one operand.
AWE_DEVICE int held(const FoldJob& job, int side, uint32_t byte) { return job.held[256 * side + byte]; }

// Returns the remainder of a digit, which is 0 unless the scheme misses it.
AWE_DEVICE int remainder_of(const FoldJob& job, int side, int digit) {
  return digit - held(job, side, static_cast<uint8_t>(digit));
}

// Adds to `sums` the terms of R B for one row, and for consecutive columns from `first_column` on.
template <unsigned Columns>
AWE_DEVICE void add_terms_of_row(const FoldJob& job, uint32_t row, uint32_t first_column,
                                 int32_t (&sums)[Columns]) {
  constexpr int kAtOnce = 2;
  using Factors = Pack<int32_t, Columns / 4>;
  const Remainder &of_a = job.remainders[kSideA], &of_b = job.remainders[kSideB];
  const Remainder::Positions list = of_a.positions_of(row);
  AWE_KEEP_ROLLED
  for (uint32_t first = 0; first < list.count; first += kAtOnce) {
    uint32_t positions[kAtOnce];
    AWE_UNROLL
    for (int i = 0; i < kAtOnce; ++i) positions[i] = of_a.position(list, first + i);
    Factors factors[kAtOnce] = {};
    int digits[kAtOnce] = {};
    AWE_UNROLL
    for (int i = 0; i < kAtOnce; ++i) {
      if (first + i >= list.count) continue;
      factors[i] = load_pack<Factors>(of_b.digit_at(first_column, positions[i]));
      digits[i] = int{*of_a.digit_at(row, positions[i])};
    }
    AWE_UNROLL
    for (int i = 0; i < kAtOnce; ++i) {
      const uint32_t byte = static_cast<uint8_t>(remainder_of(job, kSideA, digits[i]));
      // One DP4A instruction selects a byte of the factors, and adds its product with the remainder.
      AWE_UNROLL
      for (unsigned j = 0; j < Columns; ++j)
        sums[j] = __dp4a(factors[i].at[j / 4], static_cast<int>(byte << 8 * (j % 4)), sums[j]);
    }
  }
}

// Adds to `terms` those of A' Q, for kRows consecutive rows and for the columns that have these lists.
template <int Columns>
AWE_DEVICE void add_terms_of_columns(const FoldJob& job, uint32_t first_row,
                                     const Remainder::Positions (&lists)[Columns],
                                     Pack<int32_t> (&terms)[Columns]) {
  const Remainder &of_a = job.remainders[kSideA], &of_b = job.remainders[kSideB];
  uint32_t longest = 0;
  AWE_UNROLL
  for (const auto& list : lists) longest = max(longest, list.count);
  AWE_KEEP_ROLLED
  for (uint32_t slot = 0; slot < longest; ++slot) {
    uint32_t positions[Columns], factors[Columns] = {};
    int digits[Columns] = {};
    AWE_UNROLL
    for (int j = 0; j < Columns; ++j) positions[j] = of_b.position(lists[j], slot);
    AWE_UNROLL
    for (int j = 0; j < Columns; ++j) {
      if (slot >= lists[j].count) continue;
      factors[j] = load_pack<uint32_t>(of_a.digit_at(first_row, positions[j]));
      digits[j] = int{*of_b.digit_at(lists[j].line, positions[j])};
    }
    AWE_UNROLL
    for (int j = 0; j < Columns; ++j) {
      if (slot >= lists[j].count) continue;
      const int remainder = remainder_of(job, kSideB, digits[j]);
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i) terms[j].at[i] += remainder * held(job, kSideA, byte_of(factors[j], i));
    }
  }
}

// Sets `terms` for a thread that owns `Columns` columns. Every thread of the block must call this function,
// for its barrier. `grid` numbers the thread blocks, as in Spot. The lines are padded, so a thread may lie
// beyond the edges of C.
template <int Columns>
AWE_DEVICE void sum_remainder_terms(const FoldJob& job, const Grid& grid, Pack<int32_t> (&terms)[Columns]) {
  constexpr unsigned kHalf = Columns * kThreadsAcross / 2;
  static_assert(kEpilogueThreads == 2 * kGpuPadding && Remainder::kPanelLines % (2 * kHalf) == 0);
  // The block's first lines of A and of B, counting those of earlier members.
  const Grid::Place place = grid.place_of(blockIdx.x);
  const auto first_of_a = static_cast<uint32_t>(place.member * job.rows + place.first * kGpuPadding);
  const auto first_of_b = static_cast<uint32_t>(place.member * job.columns + place.second * 2 * kHalf);
  const uint32_t own_row = threadIdx.x % kThreadsDown * kRows, own_column = threadIdx.x / kThreadsDown;
  Remainder::Positions lists[Columns];
  AWE_UNROLL
  for (int j = 0; j < Columns; ++j) {
    lists[j] = job.remainders[kSideB].positions_of(first_of_b + own_column + j * kThreadsAcross);
    terms[j] = {};
  }

  __shared__ Pack<int32_t, kGpuPadding> of_rows[2 * kHalf];
  const uint32_t row = threadIdx.x % kGpuPadding, first_column = threadIdx.x / kGpuPadding * kHalf;
  int32_t sums[kHalf] = {};
  add_terms_of_row(job, first_of_a + row, first_of_b + first_column, sums);
  AWE_UNROLL
  for (unsigned j = 0; j < kHalf; ++j) of_rows[first_column + j].at[row] = sums[j];
  add_terms_of_columns(job, first_of_a + own_row, lists, terms);
  __syncthreads();
  AWE_UNROLL
  for (int j = 0; j < Columns; ++j) {
    const auto more = load_pack<Pack<int32_t>>(of_rows[own_column + j * kThreadsAcross].at + own_row);
    AWE_UNROLL
    for (int i = 0; i < kRows; ++i) terms[j].at[i] += more.at[i];
  }
}

}  // namespace awe::cuda

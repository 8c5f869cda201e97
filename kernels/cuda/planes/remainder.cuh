// Sums the terms that the integer remainders add to a thread's entries of C. kernels/common/remainder.hpp
// derives them, and output.cuh says which entries a thread owns.
//
//   R B     The rows of a warp have different lists. So the threads regroup, and each takes one row with half
//           of the thread block's columns. Their sums reach the entries' owners through shared memory.
//   A' Q    The threads of a warp share their columns, and so follow the same lists.
#pragma once

#include "kernels/cuda/output.cuh"

namespace awe::cuda {

AWE_INLINE bool has_misses(const FoldJob& job) { return job.remainders[kSideA].digits != nullptr; }

// Returns what the planes hold of a digit of one operand.
AWE_DEVICE int held(const FoldJob& job, int side, uint32_t byte) { return job.held[256 * side + byte]; }

// Returns a line's remainder at one position, which is 0 unless the scheme misses its digit there.
AWE_DEVICE int remainder_at(const FoldJob& job, int side, uint32_t line, uint32_t position) {
  const int8_t digit = *job.remainders[side].digit_at(line, position);
  return digit - held(job, side, static_cast<uint8_t>(digit));
}

// Sets `terms` for a thread that owns `Columns` columns. Every thread of the block must call this function,
// for its barrier. `grid` numbers the thread blocks, as in Spot. The lines are padded, so a thread may lie
// beyond the edges of C.
template <int Columns>
AWE_DEVICE void sum_remainder_terms(const FoldJob& job, const Grid& grid, Pack<int32_t> (&terms)[Columns]) {
  constexpr unsigned kHalf = Columns * kThreadsAcross / 2;
  static_assert(kEpilogueThreads == 2 * kGpuPadding && Remainder::kPanelLines % (2 * kHalf) == 0);
  const Remainder &of_a = job.remainders[kSideA], &of_b = job.remainders[kSideB];
  // The block's first lines of A and of B, counting those of earlier members.
  const Grid::Place place = grid.place_of(blockIdx.x);
  const auto first_of_a = static_cast<uint32_t>(place.member * job.rows + place.first * kGpuPadding);
  const auto first_of_b = static_cast<uint32_t>(place.member * job.columns + place.second * 2 * kHalf);
  __shared__ Pack<int32_t, kGpuPadding> of_rows[2 * kHalf];

  const uint32_t row = threadIdx.x % kGpuPadding, first_column = threadIdx.x / kGpuPadding * kHalf;
  int32_t sums[kHalf] = {};
  of_a.for_each_position(first_of_a + row, [&](uint32_t position) {
    const auto factors =
        load_pack<Pack<int32_t, kHalf / 4>>(of_b.digit_at(first_of_b + first_column, position));
    const uint32_t byte = static_cast<uint8_t>(remainder_at(job, kSideA, first_of_a + row, position));
    // One DP4A instruction selects a byte of the factors, and adds its product with the remainder.
    AWE_UNROLL
    for (unsigned j = 0; j < kHalf; ++j)
      sums[j] = __dp4a(factors.at[j / 4], static_cast<int>(byte << 8 * (j % 4)), sums[j]);
  });
  AWE_UNROLL
  for (unsigned j = 0; j < kHalf; ++j) of_rows[first_column + j].at[row] = sums[j];
  __syncthreads();

  const uint32_t own_row = threadIdx.x % kThreadsDown * kRows;
  AWE_UNROLL
  for (int j = 0; j < Columns; ++j) {
    const uint32_t column = threadIdx.x / kThreadsDown + j * kThreadsAcross;
    terms[j] = load_pack<Pack<int32_t>>(of_rows[column].at + own_row);
    of_b.for_each_position(first_of_b + column, [&](uint32_t position) {
      const auto factors = load_pack<uint32_t>(of_a.digit_at(first_of_a + own_row, position));
      const int digit = remainder_at(job, kSideB, first_of_b + column, position);
      AWE_UNROLL
      for (int i = 0; i < kRows; ++i) terms[j].at[i] += digit * held(job, kSideA, byte_of(factors, i));
    });
  }
}

}  // namespace awe::cuda

// Samples entries of reals for the planner.
//
//   a block takes one entry, and its threads share the positions
//     find both lines' largest magnitudes
//     count the bits that their elements need, and sum the terms at 48 bits
//
// A smaller entry than that sum can show is one that no width would settle.
#include "kernels/cuda/launch.cuh"

namespace awe::cuda {
namespace {

constexpr int kThreads = 256;
constexpr int kSummedBits = 48;

struct Shared {
  unsigned long long largest[2];
  SampledLine lines[2];
  Int128 sums[kThreads];
};

AWE_DEVICE double element_of(const SampleJob& job, int side, int64_t position) {
  const SampleJob::Line& line = job.lines[blockIdx.x][side];
  Operand x = job.operands[side];
  x.data = line.data;
  x.first = line.first;
  return load_real(x, line.index, position);
}

AWE_DEVICE int binades_below_one(Int128 sum) {
  const auto magnitude = static_cast<Uint128>(sum < 0 ? -sum : sum);
  const auto high = static_cast<uint64_t>(magnitude >> 64);
  return 2 * kSummedBits -
         (high != 0 ? 127 - leading_zeros(high) : 63 - leading_zeros(static_cast<uint64_t>(magnitude) | 1));
}

AWE_KERNEL(kThreads, 1) sample_kernel(const SampleJob job) {
  __shared__ Shared shared;
  AWE_UNROLL
  for (int side = kSideA; side <= kSideB; ++side) {
    if (thread_index() == 0) shared.largest[side] = 0;
    if (thread_index() <= AWE_PRECISION_MAX) shared.lines[side].needing[thread_index()] = 0;
  }
  __syncthreads();
  AWE_UNROLL
  for (int side = kSideA; side <= kSideB; ++side) {
    uint64_t largest = 0;
    for (int64_t k = thread_index(); k < job.depth; k += kThreads)
      largest = greater(largest, magnitude_bits(element_of(job, side, k)));
    atomicMax(&shared.largest[side], largest);
  }
  __syncthreads();

  const LineSummary lines[] = {summary_from_largest(shared.largest[kSideA]),
                               summary_from_largest(shared.largest[kSideB])};
  Int128 sum = 0;
  for (int64_t k = thread_index(); k < job.depth; k += kThreads) {
    int64_t scaled[2];
    AWE_UNROLL
    for (int side = kSideA; side <= kSideB; ++side) {
      const double value = element_of(job, side, k);
      const int need = index_of_need(value, lines[side].exponent);
      if (need >= 0) atomicAdd(&shared.lines[side].needing[need], 1U);
      scaled[side] =
          static_cast<int64_t>(scaled_in_words<2>(value, kSummedBits - lines[side].exponent).value);
    }
    // It could wrap only past 2^31 terms, or in a line that is not finite, and then costs only time.
    sum = static_cast<Int128>(static_cast<Uint128>(sum) +
                              static_cast<Uint128>(Int128{scaled[kSideA]} * scaled[kSideB]));
  }
  shared.sums[thread_index()] = sum;
  __syncthreads();

  SampledEntry& entry = job.entries[blockIdx.x];
  AWE_UNROLL
  for (int side = kSideA; side <= kSideB; ++side) {
    if (thread_index() <= AWE_PRECISION_MAX)
      entry.lines[side].needing[thread_index()] = shared.lines[side].needing[thread_index()];
    if (thread_index() != 0) continue;
    entry.lines[side].exponent = lines[side].exponent;
    entry.lines[side].non_finite = lines[side].non_finite;
  }
  if (thread_index() != 0) return;
  Uint128 total = 0;
  AWE_KEEP_ROLLED
  for (const Int128 share : shared.sums) total += share;
  entry.binades_down = binades_below_one(static_cast<Int128>(total));
}

}  // namespace

cudaError_t sample(const SampleJob& job, cudaStream_t stream) {
  return launch(sample_kernel, job.count, kThreads, job, stream);
}

}  // namespace awe::cuda

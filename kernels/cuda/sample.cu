// The sampling kernel examines a few entries of a floating-point product, so that the planner can estimate
// how wide the planes must be. src/survey/reals.cpp interprets the results.
//
// Each thread block takes one entry, and its threads share the positions along K:
//   1. Find the largest magnitude in the entry's row of A, and in its column of B.
//   2. Count the elements by the bits that they need, and sum their squares and the terms, with each element
//      scaled to 48 bits.
//   3. If alpha s + beta C is rounded only once, find how much of s is cancelled by C.
//
// 48 bits are enough, since an entry too small for that sum to resolve would be undecided at any width.
#include "kernels/common/rounding.hpp"
#include "kernels/cuda/launch.cuh"

namespace awe::cuda {
namespace {

constexpr int kThreads = 256;
constexpr int kSummedBits = 48;
constexpr int kSquaredBits = 15;  // an element keeps this many of those bits for its square

struct Shared {
  // Each line's largest magnitude_bits(). Only the upper half is kept, since 64-bit atomics on shared memory
  // are slow.
  uint32_t largest[2];
  SampledLine lines[2];
  Uint128 sums[2][kThreads];      // each thread's sum for the sampled part, and for the other part
  uint64_t squares[2][kThreads];  // each thread's sum of squares for each line
};

AWE_DEVICE double element_of(const SampleJob& job, int side, int64_t position, int part = 0) {
  const SampleJob::Line& line = job.lines[blockIdx.x][side];
  Operand x = job.operands[side];
  x.data = line.data;
  x.first = line.first;
  return load_real(x, side == kSideA ? part : 0, position);
}

// Returns how many binades a sum lies below 1, on the scale where each line's elements are below 1.
AWE_DEVICE int binades_below_one(Int128 sum) {
  const auto magnitude = static_cast<Uint128>(sum < 0 ? -sum : sum);
  const auto high = static_cast<uint64_t>(magnitude >> 64);
  return 2 * kSummedBits -
         (high != 0 ? 127 - leading_zeros(high) : 63 - leading_zeros(static_cast<uint64_t>(magnitude) | 1));
}

// Returns how many binades one part of alpha s + beta C lies below the larger of the summands that come from
// s. `own` and `other` are that part of s and the other part. If C is on the host, a whole significand is
// assumed to cancel.
AWE_DEVICE int binades_cancelled(const SampleJob& job, int part, double own, double other) {
  const Epilogue c = with_device_scalars(job.output);
  const void* in_c = job.in_c[blockIdx.x];
  if (!may_cancel_with_c(c) || is_zero(c.beta)) return 0;
  if (in_c == nullptr) return significand_bits(c.type);
  own *= c.alpha.real;
  other *= negated_if(c.alpha.imag, part == 0);
  const double whole =
      own + other + c.beta.real * load_real(in_c, c.type, part) +
      negated_if(c.beta.imag, part == 0) * load_real(in_c, c.type, parts_of(c.type) - 1 - part);
  const auto binade = [](double x) { return static_cast<int>(magnitude_bits(x) >> kFractionBits); };
  return max(0, max(binade(own), binade(other)) - binade(whole));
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
    for (int64_t k = thread_index(); k < job.terms; k += kThreads)
      largest = max(largest, magnitude_bits(element_of(job, side, k)));
    atomicMax(&shared.largest[side], static_cast<uint32_t>(largest >> 32));
  }
  __syncthreads();

  const auto summary = [&](int side) {
    return summary_from_largest(uint64_t{shared.largest[side]} << 32 | UINT32_MAX);
  };
  const RealLine lines[] = {summary(kSideA), summary(kSideB)};
  const int parts = parts_of(job.output.type), part = static_cast<int>(blockIdx.x) & (parts - 1);
  Uint128 sums[2] = {};
  uint64_t squares[2] = {};
  for (int64_t k = thread_index(); k < job.terms; k += kThreads) {
    const auto scaled = [&](int side, int of_part) {
      return static_cast<int64_t>(
          scaled_in_words<2>(element_of(job, side, k, of_part), kSummedBits - lines[side].exponent).value);
    };
    AWE_UNROLL
    for (int side = kSideA; side <= kSideB; ++side) {
      const int need = index_of_need(element_of(job, side, k), lines[side].exponent);
      if (need >= 0) atomicAdd(&shared.lines[side].needing[need], 1U);
      const uint64_t leading = magnitude_of(scaled(side, 0)) >> (kSummedBits - kSquaredBits);
      squares[side] += leading * leading;
    }
    // The sums can wrap only past 2^31 terms, or in a line that is not finite. A wrong sample costs only
    // time.
    sums[0] += static_cast<Uint128>(Int128{scaled(kSideA, part)} * scaled(kSideB, 0));
    if (parts == 2) sums[1] += static_cast<Uint128>(Int128{scaled(kSideA, 1 - part)} * scaled(kSideB, 0));
  }
  AWE_UNROLL
  for (int i = 0; i < 2; ++i) {
    shared.sums[i][thread_index()] = sums[i];
    shared.squares[i][thread_index()] = squares[i];
  }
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
  AWE_KEEP_ROLLED
  for (int i = 1; i < kThreads; ++i) {
    sums[0] += shared.sums[0][i];
    sums[1] += shared.sums[1][i];
    squares[kSideA] += shared.squares[kSideA][i];
    squares[kSideB] += shared.squares[kSideB][i];
  }
  AWE_UNROLL
  for (int side = kSideA; side <= kSideB; ++side) {
    const auto sum = rounded<double>(widen(squares[side]), 2 * (lines[side].exponent - kSquaredBits),
                                     AWE_DIRECTION_NEAREST);
    entry.lines[side].gain = gain_of(lines[side], sum, job.norm);
  }
  const auto unscaled = [&](Uint128 sum) {
    return rounded<double>(widen(static_cast<Int128>(sum)),
                           lines[kSideA].exponent + lines[kSideB].exponent - 2 * kSummedBits,
                           AWE_DIRECTION_NEAREST);
  };
  entry.binades_down = binades_below_one(static_cast<Int128>(sums[0])) +
                       binades_cancelled(job, part, unscaled(sums[0]), unscaled(sums[1]));
}

}  // namespace

cudaError_t sample(const SampleJob& job, cudaStream_t stream) {
  return launch(sample_kernel, job.count, kThreads, job, stream);
}

}  // namespace awe::cuda

// Completes a micro-panel for the micro-kernel. This follows encoding, while the data is still in the cache.
//
//   for each Strassen level   turn every four quarters into their seven combinations, in place
//   for each combination      write the start values into the header, or pair the k-steps
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "kernels/cpu/strassen.hpp"

namespace awe::cpu {

// Writes the start values of a micro-panel of B. The bias on A's values adds bias x (the sum of a line of B)
// to every entry of that line's column, and the start value is the negative of that.
AWE_INLINE void write_start_values(std::byte* micro_panel, int k_steps, int bias) {
  static_assert(kKcSteps * INT8_MIN >= INT16_MIN, "a KC block of 8-bit values is summed in 16 bits");
  int16_t by_byte[kKStepBytes] = {};
  const auto* values = reinterpret_cast<const int8_t*>(micro_panel + kKStepBytes);
  for (int64_t k_step = 0; bias != 0 && k_step < k_steps; ++k_step) {
    for (int i = 0; i < kKStepBytes; ++i)
      by_byte[i] = static_cast<int16_t>(by_byte[i] + values[k_step * kKStepBytes + i]);
  }
  int32_t start[kLanes];
  for (int64_t i = 0; i < kLanes; ++i) {
    start[i] = -bias * (by_byte[4 * i] + by_byte[4 * i + 1] + by_byte[4 * i + 2] + by_byte[4 * i + 3]);
  }
  memcpy(micro_panel, start, sizeof start);
}

// Writes the start values for Winograd's inner product, which also adds the products of each line's even
// k-steps with its odd ones. The start value is the negative of their sum, modulo 2^32.
AWE_INLINE void write_crossed_start_values(std::byte* micro_panel, int k_steps) {
  constexpr int kWords = 2 * kLanes;
  uint32_t by_word[kWords] = {};
  for (int64_t k_step = 0; k_step < k_steps; k_step += 2) {
    const auto* values = reinterpret_cast<const int16_t*>(micro_panel + (1 + k_step) * kKStepBytes);
    for (int i = 0; i < kWords; ++i) by_word[i] -= values[i] * values[kWords + i];
  }
  uint32_t start[kLanes];
  for (int64_t i = 0; i < kLanes; ++i) start[i] = by_word[2 * i] + by_word[2 * i + 1];
  memcpy(micro_panel, start, sizeof start);
}

// Rearranges every two k-steps so that each line's eight values are contiguous. The micro-kernel that reads
// this layout needs no start values.
AWE_INLINE void pair_k_steps(std::byte* micro_panel, int k_steps) {
  for (int64_t k_step = 0; k_step < k_steps; k_step += 2) {
    uint32_t apart[2][kLanes], together[kLanes][2];
    memcpy(apart, micro_panel + (1 + k_step) * kKStepBytes, sizeof apart);
    for (int i = 0; i < kLanes; ++i) {
      together[i][0] = apart[0][i];
      together[i][1] = apart[1][i];
    }
    memcpy(micro_panel + (1 + k_step) * kKStepBytes, together, sizeof together);
  }
}

// Turns four micro-panels of 16-bit values, `stride` bytes apart, into their seven combinations, in place.
template <int Side>
AWE_INLINE void combine_quarters(std::byte* micro_panel, int64_t stride, int k_steps) {
  using Words = int16_t __attribute__((vector_size(32)));
  for (int64_t at = kKStepBytes; at < (1L + k_steps) * kKStepBytes; at += sizeof(Words)) {
    Words quarters[strassen::kQuarters];
    AWE_UNROLL
    for (int q = 0; q < strassen::kQuarters; ++q)
      memcpy(&quarters[q], micro_panel + q * stride + at, sizeof(Words));
    AWE_UNROLL
    for (int combination = 0; combination < strassen::kCombinations; ++combination) {
      Words sum = {};
      AWE_UNROLL
      for (int q = 0; q < strassen::kQuarters; ++q)
        sum += quarters[q] * static_cast<int16_t>(strassen::kOperandSigns[Side][combination][q]);
      memcpy(micro_panel + combination * stride + at, &sum, sizeof sum);
    }
  }
}

// Returns true if the combination at index `place` holds the first of four quarters that `level` must
// combine. In base 7, such an index has the digit 0 for this level. Its lower digits can be any of the seven,
// since those levels are done. Its higher digits are below 4, since those levels still hold only quarters.
constexpr bool starts_quarters(int place, int level) {
  place /= strassen::combinations(level);
  if (place % strassen::kCombinations != 0) return false;
  while (place > 0 && place % strassen::kCombinations < strassen::kQuarters) place /= strassen::kCombinations;
  return place == 0;
}

AWE_INLINE void complete_micro_panel(const CompletionJob& job) {
  const int combinations = strassen::combinations(job.levels);
  const int even_k_steps = job.k_steps + job.k_steps % 2;
  for (int level = 0; level < job.levels; ++level) {
    for (int place = 0; place < combinations; ++place) {
      if (!starts_quarters(place, level)) continue;
      std::byte* micro_panel = job.micro_panel + place * job.combination_bytes;
      const int64_t stride = strassen::combinations(level) * job.combination_bytes;
      job.side == kSideA ? combine_quarters<kSideA>(micro_panel, stride, even_k_steps)
                         : combine_quarters<kSideB>(micro_panel, stride, even_k_steps);
    }
  }
  for (int combination = 0; combination < combinations; ++combination) {
    std::byte* micro_panel = job.micro_panel + combination * job.combination_bytes;
    if (job.packing.pairs_k_steps) {
      pair_k_steps(micro_panel, job.k_steps);
    } else if (job.packing.crosses_k_steps) {
      write_crossed_start_values(micro_panel, job.k_steps);
    } else if (job.side == kSideB) {
      write_start_values(micro_panel, job.k_steps, job.packing.bias);
    }
  }
}

}  // namespace awe::cpu

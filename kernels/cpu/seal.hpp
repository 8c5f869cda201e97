// What a strip needs after encoding: Strassen's terms, and the start values of its sums.
#pragma once

#include "cpu/kernel.hpp"
#include "cpu/strassen.hpp"

namespace awe::cpu {

// Fills a strip's first step with -bias x the sum of each line.
AWE_INLINE void write_start_values(std::byte* strip, int steps, int bias) {
  int16_t by_byte[kStepBytes] = {};  // 256 steps of 8-bit values fit
  const auto* values = reinterpret_cast<const int8_t*>(strip + kStepBytes);
  for (int64_t step = 0; bias != 0 && step < steps; ++step) {
    for (int i = 0; i < kStepBytes; ++i)
      by_byte[i] = static_cast<int16_t>(by_byte[i] + values[step * kStepBytes + i]);
  }
  int32_t start[kLanes];
  for (int64_t i = 0; i < kLanes; ++i) {
    start[i] = -bias * (by_byte[4 * i] + by_byte[4 * i + 1] + by_byte[4 * i + 2] + by_byte[4 * i + 3]);
  }
  memcpy(strip, start, sizeof start);
}

// Fills it with minus the products of each line's even steps and its odd ones, modulo 2^32.
AWE_INLINE void write_crossed_start_values(std::byte* strip, int steps) {
  constexpr int kWords = 2 * kLanes;
  uint32_t by_word[kWords] = {};
  for (int64_t step = 0; step < steps; step += 2) {
    const auto* values = reinterpret_cast<const int16_t*>(strip + (1 + step) * kStepBytes);
    for (int i = 0; i < kWords; ++i) by_word[i] -= values[i] * values[kWords + i];
  }
  uint32_t start[kLanes];
  for (int64_t i = 0; i < kLanes; ++i) start[i] = by_word[2 * i] + by_word[2 * i + 1];
  memcpy(strip, start, sizeof start);
}

// Turns four strips of 16-bit values, `stride` bytes apart, into seven.
template <int Side>
AWE_INLINE void form_terms(std::byte* strip, int64_t stride, int steps) {
  using Words = int16_t __attribute__((vector_size(32)));
  for (int64_t at = kStepBytes; at < (1L + steps) * kStepBytes; at += sizeof(Words)) {
    Words quarters[strassen::kQuarters];
    AWE_UNROLL
    for (int q = 0; q < strassen::kQuarters; ++q)
      memcpy(&quarters[q], strip + q * stride + at, sizeof(Words));
    AWE_UNROLL
    for (int term = 0; term < strassen::kTerms; ++term) {
      Words sum = {};
      AWE_UNROLL
      for (int q = 0; q < strassen::kQuarters; ++q)
        sum += quarters[q] * static_cast<int16_t>(strassen::kOperandSigns[Side][term][q]);
      memcpy(strip + term * stride + at, &sum, sizeof sum);
    }
  }
}

// Whether a place is the first of four that this level turns into seven. Later levels have four places yet.
constexpr bool starts_quarters(int place, int level) {
  place /= strassen::terms(level);
  if (place % strassen::kTerms != 0) return false;
  while (place > 0 && place % strassen::kTerms < strassen::kQuarters) place /= strassen::kTerms;
  return place == 0;
}

AWE_INLINE void seal_strip(const SealJob& job) {
  const int terms = strassen::terms(job.levels);
  const int even_steps = job.steps + job.steps % 2;
  for (int level = 0; level < job.levels; ++level) {
    for (int place = 0; place < terms; ++place) {
      if (!starts_quarters(place, level)) continue;
      std::byte* strip = job.strip + place * job.term_bytes;
      const int64_t stride = strassen::terms(level) * job.term_bytes;
      job.side == kSideA ? form_terms<kSideA>(strip, stride, even_steps)
                         : form_terms<kSideB>(strip, stride, even_steps);
    }
  }
  for (int term = 0; term < terms; ++term) {
    std::byte* strip = job.strip + term * job.term_bytes;
    if (job.packing.crosses_steps) {
      write_crossed_start_values(strip, job.steps);
    } else if (job.side == kSideB) {
      write_start_values(strip, job.steps, job.packing.bias);
    }
  }
}

}  // namespace awe::cpu

// Adds the terms of the integer remainders to the totals of an MC x NR column. kernels/common/remainder.hpp
// derives them.
//
//   for each row of C that has a remainder        R B: its elements times the column's 16 lines of B
//   for each column of C that has a remainder     A' Q: its elements times each 16 rows of A'
#pragma once

#include <algorithm>

#include "kernels/cpu/kernel.hpp"

namespace awe::cpu {

static_assert(Remainder::kPanelLines % kLanes == 0, "a micro-panel's digits are contiguous");

// Sets marks[i] to 1 if values[i], less `centre`, is a missed digit, and otherwise to 0.
AWE_INLINE void mark_misses(const MissedDigits& misses, int centre, const int8_t* __restrict values,
                            int count, uint8_t* __restrict marks) {
  std::fill_n(marks, count, 0);
  for (int m = 0; m < misses.count; ++m) {
    const auto missed = static_cast<int8_t>(misses.digits[m] + centre);
    for (int i = 0; i < count; ++i) marks[i] |= values[i] == missed ? 1 : 0;
  }
}

// Adds the terms of one line's remainder to its entries with the 16 lines of the other operand from
// `first_other` on. Those entries' totals are `apart` apart, and only the first `count` exist.
template <int Side>
AWE_INLINE void add_terms_of_line(const EpilogueJob& job, int64_t line, int64_t first_other, int count,
                                  int64_t* totals, int64_t apart) {
  using Digits = VectorOf<int8_t, kLanes>::Type;
  const Remainder &own = job.remainders[Side], &other = job.remainders[1 - Side];
  const MissedDigits* misses = job.recipe->misses;
  int32_t sums[kLanes] = {};
  own.for_each_position(static_cast<uint32_t>(line), [&](uint32_t position) AWE_INLINE_LAMBDA {
    const int8_t digit = *own.digit_at(static_cast<uint32_t>(line), position);
    if (std::count(misses[Side].digits, misses[Side].digits + misses[Side].count, digit) == 0) return;
    Digits factors;
    memcpy(&factors, other.digit_at(static_cast<uint32_t>(first_other), position), sizeof factors);
    for (int m = 0; Side == kSideB && m < misses[kSideA].count; ++m)
      factors &= factors != misses[kSideA].digits[m];
    for (int i = 0; i < kLanes; ++i) sums[i] += digit * factors[i];
  });
  const int64_t denominator = int64_t{1} << job.recipe->channels[0].denominator_shift;
  // The sum is unsigned, since a total may wrap before the last segment is added.
  for (int i = 0; i < count; ++i)
    totals[i * apart] =
        static_cast<int64_t>(static_cast<uint64_t>(totals[i * apart]) + sums[i] * denominator);
}

// Implements Stages::add_remainder.
AWE_INLINE void add_remainder_terms(const EpilogueJob& job) {
  auto* totals = reinterpret_cast<int64_t*>(job.totals.data);
  const int64_t ld = job.totals.ld;
  for (int i = 0; i < job.rows; ++i) {
    if (job.remainders[kSideA].counts[job.first_row + i] != 0)
      add_terms_of_line<kSideA>(job, job.first_row + i, job.first_column, job.columns, totals + i, ld);
  }
  for (int j = 0; j < job.columns; ++j) {
    if (job.remainders[kSideB].counts[job.first_column + j] == 0) continue;
    for (int i = 0; i < job.rows; i += kLanes)
      add_terms_of_line<kSideB>(job, job.first_column + j, job.first_row + i, min(kLanes, job.rows - i),
                                totals + j * ld + i, 1);
  }
}

}  // namespace awe::cpu

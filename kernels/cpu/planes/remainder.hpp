// Adds the terms of the integer remainders to the totals of an MC x NR column. kernels/common/remainder.hpp
// derives them.
//
//   for each row of C that has a remainder        R B: its elements times the column's 16 lines of B
//   for each column of C that has a remainder     A' Q: its elements times the block's rows of A'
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

class RemainderTerms {
 public:
  AWE_INLINE explicit RemainderTerms(const EpilogueJob& job)
      : job_(job),
        remainders_{job.remainders[kSideA], job.remainders[kSideB]},
        shift_(job.recipe->channels[0].denominator_shift) {}

  // Implements Stages::add_remainder.
  AWE_INLINE void add() const {
    prefetch();
    for (int i = 0; i < job_.rows; ++i) {
      if (remainders_[kSideA].counts[row(i)] != 0) add_to_row(i);
    }
    for (int j = 0; j < job_.columns; ++j) {
      for (int i = 0; remainders_[kSideB].counts[column(j)] != 0 && i < job_.rows; i += kRowsAtOnce)
        add_to_column(j, i, min(kRowsAtOnce, job_.rows - i));
    }
  }

 private:
  using Digits = VectorOf<int8_t, kLanes>::Type;
  // The rows of one position lie in many panels, each far from the next. A loop over this many rows lets
  // those cache misses overlap.
  static constexpr int kRowsAtOnce = 8 * kEpilogueRows;

  [[nodiscard]] AWE_INLINE uint32_t row(int i) const { return static_cast<uint32_t>(job_.first_row + i); }
  [[nodiscard]] AWE_INLINE uint32_t column(int j) const {
    return static_cast<uint32_t>(job_.first_column + j);
  }

  // The planes have pushed the digits out of every cache, and the branches of the loops that read them would
  // let only one load at a time be under way.
  AWE_INLINE void prefetch() const {
    const auto& [of_a, of_b] = remainders_;
    for (int i = 0; i < job_.rows; ++i) {
      for (uint32_t slot = 0; slot < min(of_a.counts[row(i)], of_a.capacity); ++slot) {
        __builtin_prefetch(of_a.digit_at(row(i), of_a.listed(row(i), slot)));
        __builtin_prefetch(of_b.digit_at(column(0), of_a.listed(row(i), slot)));
      }
    }
    for (int j = 0; j < job_.columns; ++j) {
      for (uint32_t slot = 0; slot < min(of_b.counts[column(j)], of_b.capacity); ++slot) {
        const uint32_t position = of_b.listed(column(j), slot);
        __builtin_prefetch(of_b.digit_at(column(j), position));
        for (int i = 0; i < job_.rows; i += kLanes) __builtin_prefetch(of_a.digit_at(row(i), position));
      }
    }
  }

  // Returns 16 digits with those that the side's scheme misses replaced by 0.
  [[nodiscard]] AWE_INLINE Digits held(int side, Digits digits) const {
    const MissedDigits& misses = job_.recipe->misses[side];
    Digits is_missed = {};
    for (int m = 0; m < misses.count; ++m) is_missed |= digits == misses.digits[m];
    return digits & ~is_missed;
  }

  // Calls visit(position, digit) for each element in the remainder of a line.
  template <class Visit>
  AWE_INLINE void for_each_element(int side, uint32_t line, const Visit& visit) const {
    const Remainder& remainder = remainders_[side];
    const bool is_listed = remainder.counts[line] <= remainder.capacity;
    remainder.for_each_position(line, [&](uint32_t position) AWE_INLINE_LAMBDA {
      const int8_t digit = *remainder.digit_at(line, position);
      if (is_listed || held(side, Digits{digit})[0] != digit) visit(position, digit);
    });
  }

  [[nodiscard]] AWE_INLINE Digits load(int side, uint32_t first_line, uint32_t position) const {
    Digits digits;
    memcpy(&digits, remainders_[side].digit_at(first_line, position), sizeof digits);
    return digits;
  }

  // A product of two digits fits 16 bits, where vectors multiply fastest.
  static AWE_INLINE void multiply_add(int32_t* sums, int8_t digit, Digits factors) {
    using Words = VectorOf<int16_t, 2 * kLanes>::Type;
    using Sums = VectorOf<int32_t, 4 * kLanes>::Type;
    Sums all;
    memcpy(&all, sums, sizeof all);
    all += __builtin_convertvector(__builtin_convertvector(factors, Words) * int16_t{digit}, Sums);
    memcpy(sums, &all, sizeof all);
  }

  // Adds sums to totals that are `apart` apart. A total may wrap before the last segment is added.
  AWE_INLINE void add_to_totals(int64_t first, int64_t apart, const int32_t* __restrict sums,
                                int count) const {
    auto* __restrict totals = reinterpret_cast<uint64_t*>(job_.totals.data) + first;
    for (int i = 0; i < count; ++i) totals[i * apart] += static_cast<uint64_t>(int64_t{sums[i]}) << shift_;
  }

  AWE_INLINE void add_to_row(int i) const {
    int32_t sums[kLanes] = {};
    for_each_element(kSideA, row(i), [&](uint32_t position, int8_t digit) AWE_INLINE_LAMBDA {
      multiply_add(sums, digit, load(kSideB, column(0), position));
    });
    add_to_totals(i, job_.totals.ld, sums, job_.columns);
  }

  AWE_INLINE void add_to_column(int j, int first, int rows) const {
    int32_t sums[kRowsAtOnce] = {};
    for_each_element(kSideB, column(j), [&](uint32_t position, int8_t digit) AWE_INLINE_LAMBDA {
      Digits factors[kRowsAtOnce / kLanes];
      for (int i = 0; i < rows; i += kLanes) factors[i / kLanes] = load(kSideA, row(first + i), position);
      for (int i = 0; i < rows; i += kLanes) multiply_add(sums + i, digit, held(kSideA, factors[i / kLanes]));
    });
    add_to_totals(int64_t{j} * job_.totals.ld + first, 1, sums, rows);
  }

  const EpilogueJob job_;
  const Remainder remainders_[2];
  const int shift_;
};

}  // namespace awe::cpu

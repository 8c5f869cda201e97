// The passes over an operand that come before encoding. For integers, they find each line's sum, the range of
// the elements, and how many of them a scheme misses. For floating point, they find each line's largest
// magnitude and its norm, which set its scale, and then list the elements that are inexact at that scale.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "kernels/cpu/planes/remainder.hpp"
#include "kernels/cpu/runs.hpp"
#include "kernels/floating/dots.hpp"

namespace awe::cpu {

// A run that for_each_run() has loaded. Its elements either follow one line from `position` on, or stand at
// `position` in all the lines.
template <class Element>
struct Run {
  const Element* values;
  int count;
  int line;  // counted from the first that is visited
  int64_t position;
  int part;
};

// Loads all the elements of up to kSummaryLines lines in memory order, with the parts of complex ones apart.
// Each Run is passed to along() if the lines are contiguous, and otherwise to across().
template <class Element, class Along, class Across>
AWE_INLINE void for_each_run(const Operand& x, int64_t first_line, int lines, int64_t depth,
                             Interruption* interruption, const Along& along, const Across& across) {
  Element values[kSummaryLines];
  const int parts = parts_of(x.type);
  if (!runs_along_depth(x)) {
    // The processor's own prefetcher cannot follow short runs that each lie in another page.
    constexpr int kRunsAhead = 6;
    for (int64_t k = 0; k < depth && !is_interrupted(interruption); ++k) {
      if (k + kRunsAhead < depth) prefetch_run(x, first_line, k + kRunsAhead, lines);
      for (int part = 0; part < parts; ++part) {
        load_run(x, first_line, k, lines, part, values);
        across(Run<Element>{values, lines, 0, k, part});
      }
    }
    return;
  }
  for (int line = 0; line < lines; ++line) {
    for (int64_t k = 0; k < depth && !is_interrupted(interruption); k += kSummaryLines) {
      const auto count = static_cast<int>(min<int64_t>(kSummaryLines, depth - k));
      for (int part = 0; part < parts; ++part) {
        load_run(x, first_line + line, k, count, part, values);
        along(Run<Element>{values, count, line, k, part});
      }
    }
  }
}

// Sets totals[line] = combine(totals[line], value_of(line, element)) over all the elements of the job.
template <class Element, class Total, class ValueOf, class Combine>
AWE_INLINE void reduce_lines(const SummaryJob& job, Total* __restrict totals, const ValueOf& value_of,
                             const Combine& combine) {
  for_each_run<Element>(
      *job.operand, job.first_line, job.lines, job.depth, job.interruption,
      [&](const Run<Element> run) AWE_INLINE_LAMBDA {
        Total total = totals[run.line];
        for (int i = 0; i < run.count; ++i) total = combine(total, value_of(run.line, run.values[i]));
        totals[run.line] = total;
      },
      [&](const Run<Element> run) AWE_INLINE_LAMBDA {
        for (int i = 0; i < run.count; ++i) totals[i] = combine(totals[i], value_of(i, run.values[i]));
      });
}

AWE_INLINE void sum_integers(const SummaryJob& job) {
  const Range range = job.operand->range;
  const auto sum_as = [&]<class Element, class Sum>() __attribute__((always_inline)) {
    Sum sums[kSummaryLines] = {};
    const auto centred = [range](int, Element value) {
      return static_cast<Element>(from_centre(value, range));
    };
    reduce_lines<Element>(job, sums, centred, std::plus{});
    for (int i = 0; i < job.lines; ++i) job.summaries[i].sum = sums[i] + job.depth * range.centre;
  };
  // Narrow sums vectorise better. A width suffices if it holds the centred line times a line of ones.
  const auto fits = [&](int bits) { return product_fits(reach_of({range.bits, 0}), 1, job.depth, bits); };
  if (fits(31)) return sum_as.template operator()<int32_t, int32_t>();
  if (fits(63)) return sum_as.template operator()<int64_t, int64_t>();
  sum_as.template operator()<int64_t, Int128>();
}

AWE_INLINE void find_largest(const SummaryJob& job) {
  int64_t largest[kSummaryLines] = {};
  reduce_lines<double>(
      job, largest, [](int, double value) { return static_cast<int64_t>(magnitude_bits(value)); },
      [](int64_t a, int64_t b) { return max(a, b); });
  for (int i = 0; i < job.lines; ++i)
    job.summaries[i].real =
        summary_from_largest(largest[i], *job.operand, job.first_line + i, job.depth, job.interruption);
}

// Sets each line's gain from its sum of squares. The squares are summed in fixed point, since a compiler may
// not reorder a floating-point sum to vectorise it.
AWE_INLINE void find_gains(const SummaryJob& job) {
  constexpr int kUnitBits = 30;
  constexpr double kRounder = kDoubleRounder / (1 << kUnitBits);
  double units[kSummaryLines];
  for (int i = 0; i < job.lines; ++i) units[i] = std::ldexp(1, -job.summaries[i].real.exponent);
  uint64_t sums[kSummaryLines] = {};
  reduce_lines<double>(
      job, sums,
      [&](int line, double value) {
        const double scaled = value * units[line];
        return same_bits<uint64_t>(scaled * scaled + kRounder) - same_bits<uint64_t>(kRounder);
      },
      std::plus{});
  for (int i = 0; i < job.lines; ++i) {
    RealLine& line = job.summaries[i].real;
    add_gain(line, std::ldexp(static_cast<double>(sums[i]), 2 * line.exponent - kUnitBits), job.norm);
  }
}

// Counts and lists the elements that the scaling rounds. Most runs have none, or belong to lines whose lists
// are full, and take only the vectorised loop.
AWE_INLINE void list_inexact(const SummaryJob& job) {
  const int parts = parts_of(job.operand->type);
  const int64_t capacity = job.remainder.capacity;
  int64_t scales[kSummaryLines];
  int64_t counts[kSummaryLines] = {};
  for (int i = 0; i < job.lines; ++i) scales[i] = scale_of(job.summaries[i].real, job.operand->range);
  const auto list = [&](int line, int64_t slot, int64_t position, int part) {
    job.remainder.list(job.first_line + line, slot, static_cast<uint32_t>(position * parts + part));
  };
  for_each_run<double>(
      *job.operand, job.first_line, job.lines, job.depth, job.interruption,
      [&](const Run<double> run) AWE_INLINE_LAMBDA {
        const int64_t scale = scales[run.line];
        int64_t slot = counts[run.line], end = slot;
        for (int i = 0; i < run.count; ++i) end += scaling_is_inexact(run.values[i], scale) ? 1 : 0;
        counts[run.line] = end;
        for (int i = 0; slot < end && end <= capacity; ++i) {
          if (scaling_is_inexact(run.values[i], scale)) list(run.line, slot++, run.position + i, run.part);
        }
      },
      [&](const Run<double> run) AWE_INLINE_LAMBDA {
        int64_t is_new[kSummaryLines];
        int64_t left = 0;
        for (int i = 0; i < run.count; ++i) {
          const int64_t is_inexact = scaling_is_inexact(run.values[i], scales[i]) ? 1 : 0;
          left += is_new[i] = counts[i] < capacity ? is_inexact : 0;
          counts[i] += is_inexact;
        }
        for (int i = 0; i < run.count && left > 0; left -= is_new[i++]) {
          if (is_new[i] != 0) list(i, counts[i] - 1, run.position, run.part);
        }
      });
  for (int i = 0; i < job.lines; ++i) job.summaries[i].real.inexact = counts[i];
}

// Implements Stages::count_misses.
AWE_INLINE void count_misses_in_lines(const Operand& x, int64_t first_line, int lines, int depth,
                                      const MissedDigits& misses, int32_t* __restrict counts) {
  const auto centre = static_cast<int>(x.range.centre);
  uint8_t marks[kSummaryLines];
  std::fill_n(counts, lines, 0);
  for_each_run<int8_t>(
      x, first_line, lines, depth, nullptr,
      [&](const Run<int8_t> run) AWE_INLINE_LAMBDA {
        mark_misses(misses, centre, run.values, run.count, marks);
        uint16_t count = 0;
        for (int i = 0; i < run.count; ++i) count += marks[i];
        counts[run.line] += count;
      },
      [&](const Run<int8_t> run) AWE_INLINE_LAMBDA {
        mark_misses(misses, centre, run.values, run.count, marks);
        for (int i = 0; i < run.count; ++i) counts[i] += marks[i];
      });
}

// Implements Stages::measure.
AWE_INLINE void measure_run(const Operand& x, int64_t first, int64_t count, Int128* least, Int128* most) {
  // Flipping the top bit subtracts 2^63 from a U64, which can then be compared as an I64.
  const int64_t flip = x.type == AWE_TYPE_U64 ? INT64_MIN : 0;
  with_integers(
      x, first, [&](const auto& load) __attribute__((always_inline)) {
        int64_t low = INT64_MAX;
        int64_t high = INT64_MIN;
        for (int64_t i = 0; i < count; ++i) {
          low = min(low, load(i) ^ flip);
          high = max(high, load(i) ^ flip);
        }
        *least = min(*least, Int128{low} - flip);
        *most = max(*most, Int128{high} - flip);
      });
}

}  // namespace awe::cpu

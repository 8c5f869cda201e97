// Passes over whole lines, made before they are encoded.
#pragma once

#include "common/scaling.hpp"
#include "cpu/runs.hpp"

namespace awe::cpu {

// Sets totals[line] = combine(totals[line], term(line, element)) over all elements of up to kSummaryLines
// lines, in memory order. A total of 0 changes nothing when combined.
template <class Element, class Total, class Term, class Combine>
AWE_INLINE void reduce_lines(const Operand& x, int64_t first_line, int lines, int64_t depth,
                             Total* __restrict totals, const Term& term, const Combine& combine) {
  Element values[kSummaryLines];
  if (!runs_along_depth(x)) {
    for (int64_t k = 0; k < depth; ++k) {
      load_run(x, first_line, k, lines, values);
      for (int i = 0; i < lines; ++i) totals[i] = combine(totals[i], term(i, values[i]));
    }
    return;
  }
  for (int line = 0; line < lines; ++line) {
    Total total = 0;
    for (int64_t k = 0; k < depth; k += kSummaryLines) {
      const auto count = static_cast<int>(lesser<int64_t>(kSummaryLines, depth - k));
      load_run(x, first_line + line, k, count, values);
      for (int i = 0; i < count; ++i) total = combine(total, term(line, values[i]));
    }
    totals[line] = total;
  }
}

AWE_INLINE void summarise_lines(const Operand& x, int64_t first_line, int lines, int64_t depth,
                                LineSummary* summaries) {
  const auto plus = [](auto a, auto b) { return a + b; };
  if (!is_floating(x.type)) {
    Int128 sums[kSummaryLines] = {};
    reduce_lines<int64_t>(
        x, first_line, lines, depth, sums, [](int, int64_t value) { return value; }, plus);
    for (int i = 0; i < lines; ++i) summaries[i] = {sums[i], 0, 0, 0};
    return;
  }
  int64_t largest[kSummaryLines] = {};
  reduce_lines<double>(
      x, first_line, lines, depth, largest,
      [](int, double value) { return static_cast<int64_t>(magnitude_bits(value)); },
      [](int64_t a, int64_t b) { return greater(a, b); });
  int64_t scales[kSummaryLines];
  for (int i = 0; i < lines; ++i) {
    summaries[i] = summary_from_largest(largest[i]);
    scales[i] = scale_of(summaries[i], x.range);
  }
  int64_t inexact[kSummaryLines] = {};
  reduce_lines<double>(
      x, first_line, lines, depth, inexact,
      [&](int line, double value) { return int64_t{scaling_is_inexact(value, scales[line]) ? 1 : 0}; }, plus);
  for (int i = 0; i < lines; ++i) summaries[i].inexact = inexact[i];
}

AWE_INLINE void measure_run(const Operand& x, int64_t first, int64_t count, int64_t* least, int64_t* most) {
  with_integers(
      x, first, [&](const auto& load) __attribute__((always_inline)) {
        int64_t low = *least;
        int64_t high = *most;
        for (int64_t i = 0; i < count; ++i) {
          low = lesser(low, load(i));
          high = greater(high, load(i));
        }
        *least = low;
        *most = high;
      });
}

}  // namespace awe::cpu

// The ladder's last rung on a CPU: one entry of the product, summed directly. It needs no planes, and no
// memory but a little stack.
#pragma once

#include <initializer_list>

#include "kernels/floating/long_sum.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe {

// A line's summary, without the count of inexact elements.
inline LineSummary summary_of_line(const Operand& x, int64_t line, int64_t depth) {
  uint64_t largest = 0;
  for (int64_t k = 0; k < depth; ++k) largest = greater(largest, magnitude_bits(load_real(x, line, k)));
  return summary_from_largest(largest);
}

// Sums the products of take(side, element) exactly, and rounds once.
template <class Real, class Take>
Real dot_of(const Problem& problem, int64_t row, int64_t column, const Take& take) {
  // A line that lies across memory is gathered in a loop of its own, so that its cache misses overlap.
  constexpr int64_t kGather = 64;
  static_assert(LongSum::kTermsBetweenCarries % kGather == 0);
  const Operand a = problem.operands[kSideA];
  const Operand b = problem.operands[kSideB];
  LongSum sum{};
  for (int64_t first = 0; first < problem.depth; first += kGather) {
    const int64_t count = lesser(kGather, problem.depth - first);
    double x[kGather];
    double y[kGather];
    for (int64_t k = 0; k < count; ++k) x[k] = load_real(a, row, first + k);
    for (int64_t k = 0; k < count; ++k) y[k] = load_real(b, column, first + k);
    for (int64_t k = 0; k < count; ++k) {
      sum.non_finite |= non_finite_kind(x[k], y[k]);
      spread_product(take(kSideA, x[k]), take(kSideB, y[k]),
                     [&](int piece, int64_t amount) { sum.pieces[piece] += amount; });
    }
    if (sum.non_finite == LongSum::kNotANumber) break;
    if ((first + kGather) % LongSum::kTermsBetweenCarries == 0) carry(&sum);
  }
  return nearest<Real>(&sum);
}

// One entry of the real product, correctly rounded.
template <class Real>
Real exact_dot(const Problem& problem, int64_t row, int64_t column) {
  return dot_of<Real>(problem, row, column, [](int /*side*/, double x) { return unpack(x); });
}

// One entry with the bits that planes give at a fixed precision: the elements of finite lines are rounded
// first, each line to its own scale.
template <class Real>
Real fixed_precision_dot(const Problem& problem, int64_t row, int64_t column) {
  int scales[2] = {};
  for (const int side : {kSideA, kSideB}) {
    const Operand& x = problem.operands[side];
    const LineSummary line = summary_of_line(x, side == kSideA ? row : column, problem.depth);
    if (line.non_finite != kFinite) return exact_dot<Real>(problem, row, column);
    scales[side] = scale_of(line, x.range);
  }
  return dot_of<Real>(problem, row, column,
                      [&](int side, double x) { return rounded_for_scale(unpack(x), scales[side]); });
}

}  // namespace awe

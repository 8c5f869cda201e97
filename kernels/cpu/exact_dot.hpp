#pragma once

#include "common/long_sum.hpp"

namespace awe::cpu {

// One entry of the real product, summed exactly and rounded once.
template <class Real>
Real exact_dot(const Problem& problem, int64_t row, int64_t column) {
  // A line that runs across memory is gathered in a loop of its own, where the cache misses overlap.
  constexpr int64_t kGather = 64;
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
      spread_product(x[k], y[k], [&](int piece, int64_t amount) { sum.pieces[piece] += amount; });
    }
    if (sum.non_finite == LongSum::kNotANumber) break;
    if ((first + kGather) % LongSum::kTermsBetweenCarries == 0) carry(&sum);
  }
  return nearest<Real>(&sum);
}

}  // namespace awe::cpu

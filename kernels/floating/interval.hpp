// The ladder's second rung: the exact integer product, and a bound on what the scaling dropped.
#pragma once

#include "kernels/common/rounding.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe {

// The value is below 2^254 by the choice of moduli. K is below 2^57, so the error is far smaller, and neither
// end of the interval overflows.
static_assert(57 + AWE_PRECISION_MAX + 1 < 254);

// Rounds an entry of the scaled product. Returns false if the entry needs an exact dot product: because a
// line is not finite, or because what the scaling dropped could change the rounding.
//
// Let the scaled elements be a = a' + d and b = b' + e, where a' and b' are the integers and |d|, |e| <= 1/2.
// Then a b - a' b' = d b + a' e. So each inexact element of A moves the sum by at most half of B's largest
// magnitude 2^(bits-1), and the other way round.
template <class Real>
AWE_INLINE bool settle(const Problem& problem, const LineSummary& row, const LineSummary& column,
                       const Wide& value, Real* result) {
  if ((row.non_finite | column.non_finite) != 0) return false;
  const Range& range_a = problem.operands[kSideA].range;
  const Range& range_b = problem.operands[kSideB].range;
  const int exponent = -scale_of(row, range_a) - scale_of(column, range_b);
  if (!problem.exact || (row.inexact | column.inexact) == 0) {
    *result = nearest<Real>(value, exponent);
    return true;
  }
  const Wide error =
      (widen(row.inexact) << (range_b.bits - 2)) + (widen(column.inexact) << (range_a.bits - 2));
  *result = nearest<Real>(value - error, exponent);
  return same_bits<BitsOf<Real>>(*result) == same_bits<BitsOf<Real>>(nearest<Real>(value + error, exponent));
}

}  // namespace awe

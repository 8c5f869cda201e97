// Products of reals whose rounding is hard, each kind for a reason of its own.
#pragma once

#include "support/gemm.hpp"

namespace awe::test {

enum class Data {
  uniform,
  normal,
  spread,
  whole_range,
  graded,
  triangular,
  opposed,
  sparse,
  few_bits,
  special,
  ties,
  cancelling,
  small_integers,
  banded,
  near_underflow,
  decaying,
  subnormal_ties,
  near_overflow,
  one_infinity,
  kinds
};

// Each kind in turn, in a random type, with random scalars and places.
Gemm hard_real_gemm(Random& random, int turn, const Shape& shape);

// Makes C the product as its type holds it, and the call subtract the product from that.
void make_residual(Gemm& gemm);

// The same data with a rule other than the usual one, and at times with scalars and a C that are hard for it.
Gemm with_any_rule(Gemm gemm, Random& random);

// On every engine. The CPU's auto unit sums small products in doubles, so that is one more for each kernel.
void check_everywhere(const Gemm& gemm, int precision = AWE_PRECISION_EXACT);

Gemm dot_product(const std::vector<double>& x, const std::vector<double>& y, aweType_t type = AWE_TYPE_F64);

}  // namespace awe::test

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

}  // namespace awe::test

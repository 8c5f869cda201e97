// Decides how much of a product of Python's ints goes through aweGemmBigInt.
//
// That function gives every element the same number of words, so one huge element would make them all huge.
// The few elements that are longer than the rest are therefore left out, and Python's own arithmetic adds
// their terms. It also does the whole of a product that is too small, or too thin, to repay the conversions.
#pragma once

#include "python/native/array.hpp"

namespace awe::python {

struct BigPlan {
  std::array<int, 2> words{};  // of the elements of a and of b; 0 if aweGemmBigInt is not used
  bool reduces = false;        // the elements are first reduced by the modulus
  double seconds = 0;          // the estimated time of one call of aweGemmBigInt
};

// Plans the m x n x k products of two object arrays, from a sample of their elements. `modulus_bits` is 0 if
// there is no modulus.
BigPlan plan_big_product(const Array& a, const Array& b, const std::array<int64_t, 3>& sizes,
                         int64_t modulus_bits);

}  // namespace awe::python

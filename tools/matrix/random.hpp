// Seeded matrices for the self-test and the benchmark.
#pragma once

#include <cmath>
#include <random>

#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// Uniform over a width, with its least value first.
inline Matrix random_integers(aweType_t type, int bits, int64_t rows, int64_t columns, bool by_rows,
                              std::mt19937_64& random) {
  Matrix matrix(type, rows, columns, by_rows);
  for (int64_t at = 0; at < matrix.size(); ++at)
    matrix.set_integer(at, declared_range(type, bits).centre +
                               ((at == 0 ? INT64_MIN : static_cast<int64_t>(random())) >> (64 - bits)));
  return matrix;
}

// Normal, times powers of two that are uniform over +-spread binades.
inline Matrix random_reals(aweType_t type, int spread, int64_t rows, int64_t columns, bool by_rows,
                           std::mt19937_64& random) {
  Matrix matrix(type, rows, columns, by_rows);
  std::normal_distribution<double> normal;
  std::uniform_int_distribution<int> exponent(-spread, spread);
  for (int64_t at = 0; at < matrix.size(); ++at) {
    for (int part = 0; part < parts_of(type); ++part)
      matrix.set_real(at, part, std::ldexp(normal(random), exponent(random)));
  }
  return matrix;
}

}  // namespace awe::tools

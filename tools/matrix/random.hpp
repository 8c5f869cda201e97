// Seeded matrices for the self-test and the benchmark.
#pragma once

#include <cmath>
#include <future>
#include <random>

#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// Returns integers that are uniformly distributed over a width of `bits`. The first element is always the
// least value of that width.
inline Matrix random_integers(aweType_t type, int bits, int64_t rows, int64_t columns, bool by_rows,
                              std::mt19937_64& random) {
  Matrix matrix(type, rows, columns, by_rows);
  for (int64_t at = 0; at < matrix.size(); ++at)
    matrix.set_integer(at, declared_range(type, bits).centre +
                               ((at == 0 ? INT64_MIN : static_cast<int64_t>(random())) >> (64 - bits)));
  return matrix;
}

// Returns INT8 values as symmetric quantisation makes them from normally distributed ones: each row, or each
// column, is scaled so that its largest magnitude is 127.
inline Matrix random_quantised(int64_t rows, int64_t columns, bool by_rows, bool scales_rows,
                               std::mt19937_64& random) {
  Matrix matrix(AWE_TYPE_I8, rows, columns, by_rows);
  std::normal_distribution<double> normal;
  std::vector<double> values(scales_rows ? columns : rows);
  for (int64_t line = 0; line < (scales_rows ? rows : columns); ++line) {
    double largest = 0;
    for (double& value : values) largest = std::max(largest, std::abs(value = normal(random)));
    for (int64_t l = 0; l < std::ssize(values); ++l)
      matrix.set_integer(scales_rows ? matrix.index(line, l) : matrix.index(l, line),
                         std::llround(127 * values[l] / largest));
  }
  return matrix;
}

// Returns normally distributed values, each times a power of two whose exponent is uniform from -spread to
// spread. A large matrix is drawn on several threads, because one thread would take a thousand times as long
// as a GPU takes to multiply it.
inline Matrix random_reals(aweType_t type, int spread, int64_t rows, int64_t columns, bool by_rows,
                           std::mt19937_64& random) {
  Matrix matrix(type, rows, columns, by_rows);
  const auto draw = [&](int64_t first, int64_t end, std::mt19937_64& source) {
    std::normal_distribution<double> normal;
    std::uniform_int_distribution<int> exponent(-spread, spread);
    for (int64_t at = first; at < end; ++at) {
      for (int part = 0; part < parts_of(type); ++part)
        matrix.set_real(at, part, std::ldexp(normal(source), exponent(source)));
    }
  };
  constexpr int64_t kLeastShare = int64_t{1} << 22, kMostThreads = 16;
  const int64_t share = max(kLeastShare, ceil_div(matrix.size(), kMostThreads));
  std::vector<std::future<void>> others;
  for (int64_t first = share; first < matrix.size(); first += share) {
    others.push_back(std::async([&, first, source = std::mt19937_64(random())]() mutable {
      draw(first, min(first + share, matrix.size()), source);
    }));
  }
  draw(0, min(share, matrix.size()), random);
  for (std::future<void>& other : others) other.get();
  return matrix;
}

}  // namespace awe::tools

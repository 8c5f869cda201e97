// The arithmetic steps from which docs/blas.md defines every routine, implemented in MPFR. They share no code
// with the library.
#pragma once

#include "support/gemm.hpp"

namespace awe::test {

using Vector = std::vector<Complex>;
// A matrix as a function of row and column. An absent element contributes no term to a sum, unlike a zero,
// which would give a NaN when multiplied by an infinity.
using ElementAt = std::function<std::optional<Complex>(int64_t row, int64_t column)>;

// The reference arithmetic for one type, rounding rule and precision.
struct Arithmetic {
  aweType_t type;
  Rule rule;
  int precision = AWE_PRECISION_EXACT;

  // Rounds x to the type.
  [[nodiscard]] Complex held(Complex x) const;
  // Returns alpha (x . y) + beta c, rounded as GEMM rounds an entry.
  [[nodiscard]] Complex entry(Complex alpha, const Vector& x, const Vector& y, Complex beta, Complex c) const;
  // Returns the GEMM entry for which x is one row of the matrix `a`.
  [[nodiscard]] Complex entry(Complex alpha, const ElementAt& a, int64_t row, const Vector& y, Complex beta,
                              Complex c) const;
  // Solves T x = alpha b, with the order of operations that defines TRSM. An absent diagonal stands for a
  // unit one.
  [[nodiscard]] Vector solution(const ElementAt& t, bool is_lower, Complex alpha, Vector b) const;
  [[nodiscard]] Complex quotient(Complex x, Complex y) const;

  // Each of the next four functions rounds its exact result once. `norm` is NRM2 if `of_squares`, and
  // otherwise ASUM.
  [[nodiscard]] double product(double x, double y) const;
  [[nodiscard]] double fma(double x, double y, double sum) const;
  [[nodiscard]] double real_quotient(double x, double y) const;
  [[nodiscard]] double norm(const Vector& x, bool of_squares) const;
};

// How a stored triangle stands for a square matrix, before op() is applied. Diagonals that are more than
// `width` from the main one are absent, as in a band matrix.
struct Triangle {
  enum Kind { triangular, unit, symmetric, hermitian } kind;
  bool is_lower;
  int64_t width = INT64_MAX;

  [[nodiscard]] bool stores(int64_t row, int64_t column) const {
    return (is_lower ? row >= column : row <= column) && std::abs(row - column) <= width &&
           (kind != unit || row != column);
  }
  // The whole matrix, given a function that reads the stored array.
  [[nodiscard]] ElementAt view(const std::function<Complex(int64_t, int64_t)>& stored) const;
};

// Returns op(x).
ElementAt with_operation(const ElementAt& x, aweOperation_t operation);

// random_number draws these kinds of data, by `kind` modulo their number: normally distributed, widely
// spread, small integers with zeros, terms that cancel, and data with some infinities and NaNs. A negative
// `kind` draws extreme data instead: numbers whose products underflow or overflow as floats or as doubles,
// subnormals, one constant, real numbers, mostly zeros, and signs that make ties.
constexpr int kKindsOfNumbers = 5;
Complex random_number(Random& random, int kind);
// Draws 0, 1, -1, a random real number or a random complex one.
Complex random_scalar(Random& random);

// Requires two floating-point arrays to have the same bits. With `any_nan_will_do`, all NaNs count as equal.
void require_alike(const Array& found, const Array& wanted, bool any_nan_will_do = false);

}  // namespace awe::test

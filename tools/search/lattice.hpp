// Exact linear algebra for small integer systems, over the rationals and modulo m.
#pragma once

#include <span>

#include "src/catalog/record.hpp"

namespace awe::search {

// x = numerators / denominator.
struct Solution {
  Form numerators;
  int64_t denominator = 1;
};

// M x = b, with M brought to diagonal form U M V by invertible integer steps. One form serves every b and
// every modulus; 0 stands for no modulus.
class LinearSystem {
 public:
  LinearSystem(std::vector<Form> rows, size_t columns);

  [[nodiscard]] size_t rank() const { return diagonal_.size(); }
  // Forms that vanish on every b for which there is a rational solution.
  [[nodiscard]] std::span<const Form> conditions() const { return std::span(u_).subspan(rank()); }
  // A basis of the integer solutions of M x = 0.
  [[nodiscard]] std::span<const Form> null_space() const { return std::span(v_).subspan(rank()); }
  // For a matrix of full column rank: one solution or none over the rationals, and all of them modulo m.
  [[nodiscard]] std::vector<Solution> solve(const Form& b, int modulus) const;

 private:
  std::vector<Form> u_, v_;  // the rows of U, and the columns of V
  Form diagonal_;
};

int64_t dot(const Form& x, const Form& y);
// The terms x_i y_j, in the order of the coefficient equation.
void outer_product(const Form& x, const Form& y, Form& terms);
// The coefficient equation of products with these planes; its right side is the outer product of the weights.
LinearSystem coefficient_system(const std::vector<Form>& planes_a, const std::vector<Form>& planes_b);

}  // namespace awe::search

// Strassen's method as tables. One level splits A, B and C into quarters, and replaces eight products of
// quarters by seven products of their sums and differences, called combinations. In the planes engine the
// method is exact, because the combinations fit 16 bits, and the products wrap modulo 2^32 just as the result
// does.
//
// L levels split the lines, and also K, into 2^L ranges, and make 7^L combinations. A submatrix has one index
// for each of its dimensions, whose bit l says which half it is in at level l. Digit l of a combination's
// index, in base 7, says which of the seven it is at level l.
#pragma once

#include "kernels/common/recipe_data.hpp"

namespace awe::cpu::strassen {

// Values must fit 16 bits. Each level doubles the largest value, and Winograd's inner product does so again.
constexpr int kMostLevels = 2;
static_assert((1 << (kInt16PlaneBits - 1)) << (kMostLevels + 1) <= INT16_MAX);

constexpr int kCombinations = 7;
constexpr int kQuarters = 4;

// The sign of each quarter in each combination, for A and for B. A quarter's index is 2 x (its half of the
// lines) + (its half of K).
constexpr int kOperandSigns[2][kCombinations][kQuarters] = {
    {{1, 0, 0, 1}, {0, 0, 1, 1}, {1, 0, 0, 0}, {0, 0, 0, 1}, {1, 1, 0, 0}, {-1, 0, 1, 0}, {0, 1, 0, -1}},
    {{1, 0, 0, 1}, {1, 0, 0, 0}, {0, 0, 1, -1}, {-1, 1, 0, 0}, {0, 0, 0, 1}, {1, 0, 1, 0}, {0, 1, 0, 1}}};
// The sign with which each combination's product enters each quarter of C. A quarter's index is 2 x (its half
// of the rows) + (its half of the columns).
constexpr int kResultSigns[kCombinations][kQuarters] = {
    {1, 0, 0, 1}, {0, 0, 1, -1}, {0, 1, 0, 1}, {1, 0, 1, 0}, {-1, 1, 0, 0}, {0, 0, 0, 1}, {1, 0, 0, 0}};

// The number of submatrices along one dimension.
constexpr int submatrices(int levels) { return 1 << levels; }

constexpr int combinations(int levels) {
  int count = 1;
  for (int level = 0; level < levels; ++level) count *= kCombinations;
  return count;
}

// The quarter, 0 to 3, in which the submatrix with these two indices lies at a level.
constexpr int quarter(int first_submatrix, int second_submatrix, int level) {
  return 2 * (first_submatrix >> level & 1) + (second_submatrix >> level & 1);
}

// Returns the index of the combination into whose memory a submatrix of an operand is encoded. The index's
// digits in base 7 are the submatrix's quarters, so that complete.hpp can form each level's seven in place.
constexpr int place_of_submatrix(int line_submatrix, int depth_submatrix, int levels) {
  int place = 0;
  for (int level = 0; level < levels; ++level)
    place += combinations(level) * quarter(line_submatrix, depth_submatrix, level);
  return place;
}

// Returns the sign with which a combination's product enters a submatrix of C, or 0 if it does not.
constexpr int result_sign(int combination, int row_submatrix, int column_submatrix, int levels) {
  int sign = 1;
  for (int level = 0; level < levels; ++level, combination /= kCombinations)
    sign *= kResultSigns[combination % kCombinations][quarter(row_submatrix, column_submatrix, level)];
  return sign;
}

}  // namespace awe::cpu::strassen

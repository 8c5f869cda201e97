// Strassen's step as data: seven products of sums of quarters, in place of eight. It is exact here, because
// the sums of planes fit 16 bits and the products wrap modulo 2^32.
//
// L levels cut lines and K into 2^L parts each, and make 7^L terms. Level l goes with bit l of a part's
// index, and with digit l of a term's, in base 7.
#pragma once

namespace awe::cpu::strassen {

// Each level doubles the values, and so does Winograd's inner product: 12-bit planes leave room for two.
constexpr int kMostLevels = 2;
constexpr int kTerms = 7;
constexpr int kQuarters = 4;

// An operand's quarter is 2 x (its half of the lines) + (its half of K).
constexpr int kOperandSigns[2][kTerms][kQuarters] = {
    {{1, 0, 0, 1}, {0, 0, 1, 1}, {1, 0, 0, 0}, {0, 0, 0, 1}, {1, 1, 0, 0}, {-1, 0, 1, 0}, {0, 1, 0, -1}},
    {{1, 0, 0, 1}, {1, 0, 0, 0}, {0, 0, 1, -1}, {-1, 1, 0, 0}, {0, 0, 0, 1}, {1, 0, 1, 0}, {0, 1, 0, 1}}};
// C's quarter is 2 x (its half of the rows) + (its half of the columns).
constexpr int kResultSigns[kTerms][kQuarters] = {{1, 0, 0, 1},  {0, 0, 1, -1}, {0, 1, 0, 1}, {1, 0, 1, 0},
                                                 {-1, 1, 0, 0}, {0, 0, 0, 1},  {1, 0, 0, 0}};

constexpr int parts(int levels) { return 1 << levels; }

constexpr int terms(int levels) {
  int count = 1;
  for (int level = 0; level < levels; ++level) count *= kTerms;
  return count;
}

constexpr int quarter(int first_part, int second_part, int level) {
  return 2 * (first_part >> level & 1) + (second_part >> level & 1);
}

// A part of an operand is encoded into the place of this term, and the terms are then formed in place.
constexpr int place_of_part(int line_part, int depth_part, int levels) {
  int place = 0;
  for (int level = 0; level < levels; ++level) place += terms(level) * quarter(line_part, depth_part, level);
  return place;
}

// The sign with which a term's product enters a part of C, or 0.
constexpr int result_sign(int term, int row_part, int column_part, int levels) {
  int sign = 1;
  for (int level = 0; level < levels; ++level, term /= kTerms)
    sign *= kResultSigns[term % kTerms][quarter(row_part, column_part, level)];
  return sign;
}

}  // namespace awe::cpu::strassen

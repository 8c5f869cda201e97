// Multiplies wide elements as digits, with one product of 64-bit integers for each pair of digits, or fewer.
//
// Let an element of A be the sum of a_i X^i, and one of B the sum of b_j X^j, where X is 2^digit_bits. The
// products with i + j = t have the weight X^t, and make up "diagonal" t. Karatsuba's identity gives two of
// them for one, wherever both operands have the digits i and j:
//
//   a_i b_j + a_j b_i = (a_i - a_j) (b_j - b_i) + a_i b_i + a_j b_j
//
// So d digits take d (d + 1) / 2 products, and binary128 usually takes three. Each a_i b_i is a GEMM of its
// own, since several diagonals need it. All the other products of one diagonal are laid end to end along K,
// as one GEMM.
#pragma once

#include "src/wide/split.hpp"

namespace awe::wide {

void multiply_digits(const Product& product, const Split& split, Environment& environment);

}  // namespace awe::wide

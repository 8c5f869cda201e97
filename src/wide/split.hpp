// Decides whether a product is multiplied as digits, and into how many its elements are split.
//
// Nearly all of an operand's elements are integers of a common width, once each floating-point line has been
// scaled by a power of two. Those are the operand's dense part. The other elements, which have bits outside
// that width or are not finite, are its remainder. They count as zeros in the dense part, and their terms are
// added one at a time, so every sum is exact.
#pragma once

#include <optional>

#include "src/wide/product.hpp"

namespace awe::wide {

// A digit has its element's sign. With a magnitude of this many bits, the difference of two digits of one
// element also fits an int64_t.
constexpr int kMostDigitBits = 63;

// The arrays of both structs are indexed by side.
struct DigitCounts {
  int digits[2];

  // The digits that both operands have. For i < j below this number, a_i b_j + a_j b_i takes only one
  // product, as digits.hpp explains.
  [[nodiscard]] int paired() const { return min(digits[kSideA], digits[kSideB]); }
  [[nodiscard]] int64_t products() const {
    return int64_t{digits[kSideA]} * digits[kSideB] - int64_t{paired()} * (paired() - 1) / 2;
  }
  // The number of different weights that a product of two digits can have.
  [[nodiscard]] int diagonals() const { return digits[kSideA] + digits[kSideB] - 1; }
  // Tells whether a diagonal needs a GEMM of its own, which it does if it has any product but an a_i b_i.
  [[nodiscard]] bool has_products_on(int diagonal) const {
    return diagonal > 0 && (diagonal + 1 < diagonals() || digits[kSideA] != digits[kSideB]);
  }
};

struct Split : DigitCounts {
  int digit_bits;
  int bits[2];                // the width of the dense part's magnitudes
  std::vector<int> units[2];  // line i's dense elements are multiples of 2^units[i]
};

// Returns nothing if digits are not to be used, as when dot products would be faster.
std::optional<Split> choose_split(const Product& product, Environment& environment);

// The digits that aweQueryPlan assumes: enough for an integer type, or for a significand and a few more bits.
DigitCounts usual_digits(aweType_t type_a, aweType_t type_b);

}  // namespace awe::wide

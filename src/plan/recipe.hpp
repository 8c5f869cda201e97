// Builds a Recipe from the planner's choices.
#pragma once

#include <span>

#include "src/catalog/scheme.hpp"
#include "src/plan/moduli.hpp"
#include "src/plan/plan.hpp"

namespace awe {

// A scheme with one of its groupings, or the single product of a unit whose planes hold whole digits.
struct Choice {
  std::shared_ptr<const Scheme> scheme;  // null for such a unit
  size_t grouping = 0;
  bool swapped = false;  // whether A takes the encoding of the scheme's second operand
  int modulus = 0;       // 0 for digits
  Format integer_format = Format::int8;
  int parts = 1;  // of an element

  [[nodiscard]] int mix_count() const { return parts == 1 ? 1 : (root_of_minus_one(modulus) != 0 ? 2 : 3); }
  // For each mix.
  [[nodiscard]] int products() const { return scheme ? static_cast<int>(scheme->coefficients.size()) : 1; }
  [[nodiscard]] int accumulators() const {
    return scheme ? static_cast<int>(scheme->groupings[grouping].size()) : 1;
  }
  [[nodiscard]] int digit_bits(int side) const;

  auto operator<=>(const Choice&) const = default;
};

// No two digits have this weight together.
constexpr int kAllBits = 128;

// Splits elements of the given widths into as many digits as the choice needs. Only the lowest `wanted_bits`
// of the product are then right.
Recipe digit_recipe(const Choice& choice, const std::array<int, 2>& bits, int wanted_bits = kAllBits);

// How many channels that takes, for digits of the given widths.
int64_t digit_pairs(const std::array<int, 2>& bits, const std::array<int, 2>& digit_bits, int wanted_bits);

// The moduli are pairwise coprime.
Recipe residue_recipe(std::span<const Choice> choices);

}  // namespace awe

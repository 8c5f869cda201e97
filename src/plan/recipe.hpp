// Builds a Recipe from the planner's choices.
#pragma once

#include <span>

#include "catalog/scheme.hpp"
#include "common/wide.hpp"
#include "plan/plan.hpp"

namespace awe {

// A scheme with one of its groupings, or an integer unit's own single product.
struct Choice {
  std::shared_ptr<const Scheme> scheme;  // null for an integer unit
  size_t grouping = 0;
  bool swapped = false;
  int modulus = 0;
  Format integer_format = Format::int8;

  [[nodiscard]] int products() const { return scheme ? static_cast<int>(scheme->coefficients.size()) : 1; }
  [[nodiscard]] int accumulators() const {
    return scheme ? static_cast<int>(scheme->groupings[grouping].size()) : 1;
  }
  [[nodiscard]] int digit_bits(int side) const;
  [[nodiscard]] std::string key() const;
};

// Splits elements of the given widths into as many digits as the choice needs.
Recipe direct_recipe(const Choice& choice, const std::array<int, 2>& bits);

// The moduli are pairwise coprime.
Recipe residue_recipe(std::span<const Choice> choices);

Wide product_of_moduli(std::span<const Choice> choices);

}  // namespace awe

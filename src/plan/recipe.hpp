// Builds a Recipe from the planner's choices.
#pragma once

#include <span>

#include "kernels/floating/scaling.hpp"
#include "src/catalog/scheme.hpp"
#include "src/plan/moduli.hpp"
#include "src/plan/plan.hpp"

namespace awe {

// One way to multiply a pair of digits, or the residues of one modulus. It is either a scheme with one of its
// groupings, or a single product on a unit whose planes hold whole digits or residues.
struct Choice {
  std::shared_ptr<const Scheme> scheme;  // null for a single product
  size_t grouping = 0;
  bool swapped = false;                            // A takes the encoding of the scheme's second operand
  int modulus = 0;                                 // 0 for digits
  PlaneFormat integer_format = PlaneFormat::int8;  // the unit of a single product
  int parts = 1;                                   // 2 for complex elements

  // The number of real products that make one product of elements; see Mix.
  [[nodiscard]] int mix_count() const { return parts == 1 ? 1 : (root_of_minus_one(modulus) != 0 ? 2 : 3); }
  // products() and accumulators() are counts for one mix.
  [[nodiscard]] int products() const { return scheme ? static_cast<int>(scheme->coefficients.size()) : 1; }
  [[nodiscard]] int accumulators() const {
    return scheme ? static_cast<int>(scheme->groupings[grouping].size()) : 1;
  }
  [[nodiscard]] int digit_bits(int side) const;

  auto operator<=>(const Choice&) const = default;
};

// The `wanted_bits` that asks for the whole product. The shifts of two digits always add up to less.
constexpr int kAllBits = 128;

// The recipe that splits elements of the given widths into as many digits as the choice needs. It omits the
// pairs of digits that do not affect the lowest `wanted_bits` of the product, so only those bits are right.
Recipe digit_recipe(const Choice& choice, const std::array<int, 2>& bits, int wanted_bits = kAllBits);

// The number of channels that digit_recipe() makes, for digits of the given widths.
int64_t digit_pairs(const std::array<int, 2>& bits, const std::array<int, 2>& digit_bits, int wanted_bits);

// The recipe with one channel for each choice. The choices' moduli must be pairwise coprime.
Recipe residue_recipe(std::span<const Choice> choices);

// How far the recipe's moduli let the lines of one operand be scaled up. Integers, digits, and floating point
// at a fixed precision have no headroom.
NormLimit norm_limit(const Recipe& recipe, const Problem& problem, int side);

}  // namespace awe

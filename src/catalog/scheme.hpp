// A Scheme is a record that has been verified. Its nested records are expanded into products that run on a
// unit, and it has an encoding table for each side.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>

#include "src/catalog/record.hpp"

namespace awe {

// One side's encoding table. For each integer in [-reach, reach] that the side can encode, the table holds
// the value of each product's plane.
class Encoding {
 public:
  Encoding() = default;
  Encoding(int reach, int products)
      : reach_(reach),
        products_(products),
        present_(2 * size_t(reach) + 1),
        planes_(present_.size() * products) {}

  [[nodiscard]] int reach() const { return reach_; }
  [[nodiscard]] bool has(int64_t x) const { return x >= -reach_ && x <= reach_ && present_[x + reach_]; }
  [[nodiscard]] std::span<const int8_t> planes(int64_t x) const {
    return std::span(planes_).subspan((x + reach_) * products_, products_);
  }
  void set(int64_t x, std::span<const int8_t> planes);

  // Returns the largest X such that every integer in [-X, X] can be encoded.
  [[nodiscard]] int coverage() const;

 private:
  int reach_ = 0;
  int products_ = 0;
  std::vector<bool> present_;
  std::vector<int8_t> planes_;
};

// A group of products that share an accumulator. Each product's coefficient is the group's coefficient times
// the product's scale.
struct Group {
  std::vector<int> products;
  std::vector<int64_t> scales;
  int64_t coefficient = 1;
  int64_t term_bound = 0;  // the most that one position along K can change any partial sum
};

using Grouping = std::vector<Group>;

struct Scheme {
  std::string name;
  int modulus = 0;
  // For A and B: the scheme encodes the digits in [-half, half), or the residues in [-half, half].
  std::array<int, 2> half{};
  std::vector<int64_t> coefficients;
  std::vector<PlaneFormat> formats;
  // The sum of the products, each times its coefficient, is 2^denominator_shift times the exact product.
  int denominator_shift = 0;
  std::array<Encoding, 2> encodings;
  // The digits whose planes are all zero in `encodings`, although the digits are not. The scheme gives 0 for
  // their products, so whoever runs it must add those terms separately.
  Misses misses;
  // The ways to group the products, from one accumulator for each product down to the fewest accumulators.
  // After the first, a grouping with fewer accumulators has a larger term bound.
  std::vector<Grouping> groupings;

  [[nodiscard]] bool has_misses() const { return misses != Misses{}; }
  // Returns the largest digit or residue that a side encodes.
  [[nodiscard]] int last_digit(int side) const { return half[side] - (modulus == 0 ? 1 : 0); }
  // Returns the largest magnitude in one side's plane of a product.
  [[nodiscard]] int largest(int side, int product) const;
};

using FindScheme = std::function<std::shared_ptr<const Scheme>(const std::string& name)>;

// Turns a record into a Scheme. Checks that its coefficients give the product, and that every input that it
// does not declare missed has planes that the units can store, and then computes the term bounds. Throws
// BAD_CATALOG with the cause.
Scheme verify(const Record& record, const FindScheme& find_inner);

}  // namespace awe

// A verified record, with its nesting resolved into products of a unit, and its encoding tables.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>

#include "src/catalog/record.hpp"

namespace awe {

// The planes of each integer in [-reach, reach] that one side can encode.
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

  // The largest X such that all of [-X, X] is there.
  [[nodiscard]] int coverage() const;

 private:
  int reach_ = 0;
  int products_ = 0;
  std::vector<bool> present_;
  std::vector<int8_t> planes_;
};

// Products that share an accumulator: each one's coefficient is the group's times its scale.
struct Group {
  std::vector<int> products;
  std::vector<int64_t> scales;
  int64_t coefficient = 1;
  int64_t term_bound = 0;  // the most that one position along K moves any partial sum
};

using Grouping = std::vector<Group>;

struct Scheme {
  std::string name;
  int modulus = 0;
  // The digits served are [-half, half), and the residues [-half, half].
  std::array<int, 2> half{};
  std::vector<int64_t> coefficients;
  std::vector<Format> formats;
  int denominator_shift = 0;
  std::array<Encoding, 2> encodings;
  // From one accumulator a product to the fewest, with bounds that grow.
  std::vector<Grouping> groupings;

  [[nodiscard]] int last_digit(int side) const { return half[side] - (modulus == 0 ? 1 : 0); }
  // The largest magnitude in a product's plane.
  [[nodiscard]] int largest(int side, int product) const;
};

using FindScheme = std::function<std::shared_ptr<const Scheme>(const std::string& name)>;

// Checks the identity, the storable values and the coverage, and computes the bounds. Throws BAD_CATALOG with
// the cause.
Scheme verify(const Record& record, const FindScheme& find_inner);

}  // namespace awe

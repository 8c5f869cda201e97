// A Plan: the arithmetic (a Recipe) and the way the work is cut (a Tiling). Both are plain data.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "common/problem.hpp"
#include "common/recipe_data.hpp"

namespace awe {

// With no channels, the product is 0 and only C's own scaling and the exact dot products remain.
struct Recipe {
  std::string name;
  aweUnit_t unit = AWE_UNIT_INT8;
  std::vector<Channel> channels;
  std::vector<Product> products;
  std::vector<Accumulator> accumulators;
  std::vector<uint32_t> tables;
  int pieces = 0;
  std::array<uint32_t, kMaxPieces> product_of_moduli{};
  std::array<int64_t, 2> digit_offset{};
  std::array<int64_t, kFormats> term_bound{};  // the largest among the accumulators of each format
  std::array<int, 2> largest{};                // magnitudes in the planes of A and of B

  [[nodiscard]] bool uses_residues() const { return pieces > 0; }
  [[nodiscard]] int value_bytes() const { return unit == AWE_UNIT_INT16 ? 2 : 1; }
  // A channel's running total for one entry of C.
  [[nodiscard]] int64_t state_bytes() const { return uses_residues() ? value_bytes() : 8; }

  [[nodiscard]] RecipeView view() const {
    RecipeView view{channels.data(),
                    products.data(),
                    accumulators.data(),
                    tables.data(),
                    static_cast<int>(channels.size()),
                    value_bytes(),
                    pieces,
                    {},
                    {digit_offset[kSideA], digit_offset[kSideB]}};
    for (int i = 0; i < kMaxPieces; ++i) view.product_of_moduli[i] = product_of_moduli[i];
    return view;
  }
};

struct Tiling {
  std::array<int64_t, 2> tile{};  // rows and columns
  int64_t segment = 0;            // steps of K in each segment but the last
  int64_t segments = 1;
  bool a_is_prepared = false;  // then A's planes are not in the workspace
};

struct Plan {
  std::shared_ptr<const Recipe> recipe;
  int64_t exact_length = 0;  // K* on the machine planned for
  Tiling tiling;
  size_t workspace_bytes = 0;
};

// Hands out consecutive aligned parts of a workspace.
class Carver {
 public:
  static constexpr int64_t kAlignment = 256;

  int64_t take(int64_t bytes) {
    const int64_t offset = used_;
    used_ += round_up(bytes, kAlignment);
    return offset;
  }
  [[nodiscard]] int64_t used() const { return used_; }

 private:
  int64_t used_ = 0;
};

}  // namespace awe

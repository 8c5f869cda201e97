// The fewest FP4 products that a catalogue allows, and those of the base-13 baseline.
#pragma once

#include "src/plan/planner.hpp"

namespace awe::tools {

constexpr int kNarrowestWidth = 2;
constexpr int kWidestWidth = 17;

class ProductCounts {
 public:
  ProductCounts(std::shared_ptr<const Catalog> catalog, int64_t depth)
      : planner_(std::move(catalog)), depth_(depth) {}

  [[nodiscard]] int64_t depth() const { return depth_; }
  [[nodiscard]] int direct(int bits_a, int bits_b) const { return count(bits_a, bits_b, AWE_METHOD_DIRECT); }
  [[nodiscard]] int residues(int bits_a, int bits_b) const { return count(bits_a, bits_b, AWE_METHOD_CRT); }
  // The least equal width from which residues take fewer products, up to the widest; or 0.
  [[nodiscard]] int break_even() const;

  // Every pair of base-13 limbs; and residues of two such limbs each.
  static int baseline_direct(int bits_a, int bits_b);
  [[nodiscard]] int baseline_residues(int bits) const;

 private:
  [[nodiscard]] int count(int bits_a, int bits_b, aweMethod_t method) const;

  Planner planner_;
  int64_t depth_;
};

std::string draw_widths(const ProductCounts& ours, const ProductCounts& published);
std::string draw_width_plane(const ProductCounts& counts);

}  // namespace awe::tools

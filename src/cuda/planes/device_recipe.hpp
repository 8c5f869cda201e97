// Uploads a Recipe to device memory, in the forms that kernels/cuda/planes/recipe_tables.hpp declares.
#pragma once

#include "kernels/cuda/planes/recipe_tables.hpp"
#include "src/cuda/runtime.hpp"
#include "src/plan/plan.hpp"

namespace awe::cuda {

class DeviceRecipe {
 public:
  DeviceRecipe(std::shared_ptr<const Recipe> recipe, cudaStream_t stream);

  // Of the view's arrays, only `channels` is on the device. The other pointers are null.
  [[nodiscard]] const RecipeView& view() const { return view_; }
  [[nodiscard]] const EncodingView& encoding(int side) const { return encodings_[side]; }
  [[nodiscard]] const DigitSummand* digit_summands() const { return digit_summands_; }
  [[nodiscard]] const int8_t* held_digits() const { return held_digits_; }
  [[nodiscard]] const Summand* summands() const { return summands_; }
  [[nodiscard]] const SummandGroup* accumulator_groups() const { return accumulator_groups_; }
  [[nodiscard]] const SummandGroup* total_groups() const { return total_groups_; }

 private:
  // CallQueue caches a DeviceRecipe by its Recipe's address. Holding the Recipe keeps that address from being
  // reused.
  std::shared_ptr<const Recipe> recipe_;
  RecipeView view_;
  std::array<EncodingView, 2> encodings_{};
  const DigitSummand* digit_summands_ = nullptr;
  const int8_t* held_digits_ = nullptr;
  const Summand* summands_ = nullptr;
  const SummandGroup *accumulator_groups_ = nullptr, *total_groups_ = nullptr;
  Buffer buffer_;
};

}  // namespace awe::cuda

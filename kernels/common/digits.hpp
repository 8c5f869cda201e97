// From the channels of an entry to its value when they hold digits, and the correction for shifted operands.
#pragma once

#include "kernels/common/problem.hpp"
#include "kernels/common/recipe_data.hpp"
#include "kernels/common/wide.hpp"

namespace awe {

// Adds an accumulator's sum to a channel's total. That may wrap on the way, but the planner makes sure that
// the final total fits 64 bits.
AWE_INLINE int64_t fold_digits(int64_t total, int32_t sum, const Accumulator& accumulator) {
  return static_cast<int64_t>(static_cast<uint64_t>(total) +
                              static_cast<uint64_t>(int64_t{sum}) *
                                  static_cast<uint64_t>(accumulator.coefficient));
}

AWE_INLINE int weight_shift(const Channel& channel) {
  return channel.digits[kSideA].shift + channel.digits[kSideB].shift;
}

// What a channel's total adds to the product: exactly, and modulo 2^64.
AWE_INLINE Wide channel_value(int64_t total, const Channel& channel) {
  return widen(total >> channel.denominator_shift) << weight_shift(channel);
}

AWE_INLINE uint64_t narrow_channel_value(int64_t total, const Channel& channel) {
  return static_cast<uint64_t>(total >> channel.denominator_shift) << weight_shift(channel);
}

// The planes stand for each element minus this: its range's centre, and what centring its digits took.
AWE_INLINE int64_t offset_of(const Problem& problem, const RecipeView& recipe, int side) {
  return problem.operands[side].range.centre + recipe.digit_offset[side];
}

// A line of reals needs its scale. One of integers needs its sum if the other operand has an offset.
AWE_INLINE bool needs_summary(const Problem& problem, const RecipeView& recipe, int side) {
  return problem.depth > 0 && (is_floating(problem.output.type) || offset_of(problem, recipe, 1 - side) != 0);
}

// With offsets p and q, the planes give only the first sum in
//
//   sum a b = sum (a - p)(b - q) + q sum a + p sum (b - q).
//
// The second depends on the row alone, and the third on the column alone.
AWE_INLINE Wide row_correction(const Problem& problem, const RecipeView& recipe, const LineSummary* row) {
  return needs_summary(problem, recipe, kSideA) ? widen(row->sum) * offset_of(problem, recipe, kSideB)
                                                : Wide{};
}

AWE_INLINE Wide column_correction(const Problem& problem, const RecipeView& recipe,
                                  const LineSummary* column) {
  if (!needs_summary(problem, recipe, kSideB)) return {};
  return widen(column->sum - Int128{problem.depth} * offset_of(problem, recipe, kSideB)) *
         offset_of(problem, recipe, kSideA);
}

}  // namespace awe

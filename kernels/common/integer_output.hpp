// From the channels of an entry to C, for integers.
#pragma once

#include "common/problem.hpp"
#include "common/recipe_data.hpp"
#include "common/wide.hpp"

namespace awe {

// Wraps modulo 2^64; the planner makes sure that a channel's final sum fits.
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

// What is taken from each element before the planes are made.
AWE_INLINE int64_t offset_of(const Problem& problem, const RecipeView& recipe, int side) {
  return problem.operands[side].range.centre + recipe.digit_offset[side];
}

// A line's sum is needed when the other operand has an offset.
AWE_INLINE bool needs_summary(const Problem& problem, const RecipeView& recipe, int side) {
  return problem.depth > 0 && (is_floating(problem.output.type) || offset_of(problem, recipe, 1 - side) != 0);
}

// sum a b = sum (a - p)(b - q) + q sum a + p sum (b - q). These are the last two terms.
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

// C = alpha value + beta C modulo the width of I32 or I64. Sum must hold the exact result. Returns whether it
// fit.
template <class Entry, class Sum>
AWE_INLINE bool store_narrow(Entry* entry, int64_t value, int64_t alpha, int64_t beta) {
  Sum result = Sum{value} * alpha;
  if (beta != 0) result += Sum{*entry} * beta;
  *entry = static_cast<Entry>(result);
  return result == static_cast<Entry>(result);
}

// The same for any integer type of C.
AWE_INLINE bool store_wide(const Output& c, int64_t row, int64_t column, Wide value) {
  if (c.alpha.integer != 1) value = value * c.alpha.integer;
  const int64_t index = row + column * c.ld;
  if (c.type == AWE_TYPE_I32) {
    int32_t* entry = static_cast<int32_t*>(c.data) + index;
    if (c.beta.integer != 0) value = value + widen(Int128{*entry} * c.beta.integer);
    *entry = static_cast<int32_t>(value.words[0]);
    return fits_words(value, 1) &&
           static_cast<int64_t>(value.words[0]) == static_cast<int32_t>(value.words[0]);
  }
  const int words = storage_bits(c.type) / 64;
  uint64_t* entry = static_cast<uint64_t*>(c.data) + index * words;
  if (c.beta.integer != 0) {
    Wide old;
    AWE_UNROLL
    for (int i = 0; i < Wide::kWords; ++i) old.words[i] = i < words ? entry[i] : sign_fill(entry[words - 1]);
    value = value + old * c.beta.integer;
  }
  AWE_UNROLL
  for (int i = 0; i < Wide::kWords; ++i) {
    if (i < words) entry[i] = value.words[i];
  }
  return fits_words(value, words);
}

}  // namespace awe

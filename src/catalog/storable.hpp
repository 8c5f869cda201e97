// The integers that each number format stores.
#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "kernels/common/recipe_data.hpp"

namespace awe {

// A set that is symmetric about zero, given by its magnitudes in increasing order from 0.
using Magnitudes = std::vector<int>;

// Planes are kept in bytes.
constexpr int kLargestStorable = 127;

// "fp4" is E2M1 times 2, "fp6" is E2M3 times 8, and "fp8" is the integers of E4M3.
std::optional<Magnitudes> named_storable(std::string_view name);

// The fastest format that stores the whole set.
Format format_for(const Magnitudes& magnitudes);

const char* format_name(Format format);

// Splits a product's scale between the block scales of A and B. Only FP4 has any besides 1.
std::optional<std::pair<int, int>> split_scale(int64_t scale, Format format);

}  // namespace awe

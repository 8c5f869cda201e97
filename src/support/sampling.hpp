// Chooses the elements of an array from which its contents are estimated.
#pragma once

#include <cstdint>

#include "kernels/common/basics.hpp"

namespace awe {

// Returns the index, below `elements`, of sample i out of `samples`. Multiples of the golden ratio spread
// evenly over the array, and follow no pattern that it may have.
inline int64_t sampled_index(int64_t i, int64_t samples, int64_t elements) {
  if (samples == elements) return i;
  const uint64_t fraction = static_cast<uint64_t>(i) * 0x9E3779B97F4A7C15U;
  return static_cast<int64_t>(Uint128{fraction} * elements >> 64);
}

}  // namespace awe

// Finds the fewest accumulators for a linear scheme, by trying every partition of its products.
#pragma once

#include "tools/search/side.hpp"

namespace awe::search {

struct Sharing {
  Partition groups;
  int64_t term_bound = 0;
};

// The fewest groups that are exact for `length` steps, and among those the smallest bound. Falls back to one
// group for each product.
Sharing fewest_accumulators(const Record& record, const std::array<const Side*, 2>& sides, int64_t length);

}  // namespace awe::search

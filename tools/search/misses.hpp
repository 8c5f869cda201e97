// The part of the linear search that deals with missed values: how often they occur, and which encodable
// values to leave out so that fewer accumulators are exact.
#pragma once

#include "tools/search/side.hpp"

namespace awe::search {

// Returns an integer that is proportional to how often a record's missed values occur in quantised, normally
// distributed data.
int64_t miss_frequency(const Record& record);

// Sets the groups of a record to the fewest accumulators that are exact in FP32 for K = `length`, and returns
// their term bound. To get there it may add to the record's misses, up to `most_misses` values on each side,
// and it then adds the rarest that suffice. The record must already list the values that it cannot encode.
int64_t share_with_misses(Record& record, const std::array<const Side*, 2>& sides, int most_misses,
                          int64_t length);

}  // namespace awe::search

// The memory of the sums in src/wide. A handle keeps it between calls, since a small call would take longer
// to clear it than to multiply. It must be discarded after a call that throws.
#pragma once

#include <cstdint>
#include <vector>

namespace awe::wide {

struct Memory {
  std::vector<uint64_t> zeros;    // every word is 0 between calls
  std::vector<uint64_t> scratch;  // may hold anything
};

}  // namespace awe::wide

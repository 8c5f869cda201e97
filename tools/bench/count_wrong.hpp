// What the peers share: the comparison of integer results.
#pragma once

#include "src/support/error.hpp"
#include "tools/bench/peers.hpp"

namespace awe::tools {

template <class IsRight>
Verdict count_wrong(const Matrix& exact, const IsRight& is_right) {
  int64_t wrong = 0;
  for (int64_t at = 0; at < exact.size(); ++at) wrong += is_right(at) ? 0 : 1;
  return {wrong == 0 ? ""
                     : fmt::format("the peer is wrong in {:.3g}% of entries",
                                   100.0 * static_cast<double>(wrong) / static_cast<double>(exact.size()))};
}

}  // namespace awe::tools

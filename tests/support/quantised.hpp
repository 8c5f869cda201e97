// INT8 data for the tests of schemes with misses.
#pragma once

#include <algorithm>

#include "support/gemm.hpp"

namespace awe::test {

// The values that INT8 in five products misses.
inline constexpr std::array<int64_t, 4> kMissed = {-125, -115, 115, 125};

// Fills A and B with integers of a quantised layer's spread, which seldom reach a missed value, and then
// makes about the given share of each operand's elements missed. An unsigned operand is shifted up by 128.
inline Gemm& fill_quantised(Gemm& gemm, Random& random, double missed_in_a = 0, double missed_in_b = 0) {
  const auto drawn = [&](aweType_t type, double missed) {
    return [&random, type, missed](int64_t, int64_t) {
      const bool is_missed = std::uniform_real_distribution()(random) < missed;
      const auto usual =
          std::clamp<int64_t>(std::llround(std::normal_distribution(0.0, 32.0)(random)), -128, 127);
      return (is_missed ? one_of(random, kMissed) : usual) +
             (type == AWE_TYPE_U8 || type == AWE_TYPE_U16 ? 128 : 0);
    };
  };
  return gemm.fill(drawn(gemm.a.type, missed_in_a), drawn(gemm.b.type, missed_in_b));
}

}  // namespace awe::test

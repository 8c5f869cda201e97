// Generates calls of aweGemmFloat, with data that is hard for the formats at hand.
#pragma once

#include "support/gemm.hpp"

namespace awe::test {

inline constexpr std::array kDirections = {AWE_DIRECTION_NEAREST, AWE_DIRECTION_DOWN, AWE_DIRECTION_UP,
                                           AWE_DIRECTION_ZERO};

// A call whose handle keeps its default rounding, which aweGemmFloat must ignore.
Gemm in_any_formats(const Types& types, const Shape& shape, aweDirection_t direction = AWE_DIRECTION_NEAREST);

// Such a call with a random kind of data, random scalars and a random placement of its arrays.
Gemm hard_call_in(const Types& types, const Shape& shape, aweDirection_t direction, Random& random);

}  // namespace awe::test

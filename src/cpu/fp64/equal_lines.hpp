// The FP64 engine's short cut for constant operands. If all the lines of A are equal, and so are those of B,
// then every entry has the same sum. Such sums are often ties or exact zeros, which would take every entry
// through several precision levels.
#pragma once

#include <optional>

#include "kernels/cpu/kernel.hpp"

namespace awe::cpu {

// Stores all of C from one exact sum, and returns bits of aweFloatException_t. Returns nothing, with C
// unchanged, if the short cut does not apply.
std::optional<int> store_if_lines_are_equal(const Problem& problem, const Stages& stages);

}  // namespace awe::cpu

#pragma once

#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// An integer in full, or the shortest digits that give the same float64 back. Part 1 is the imaginary one.
std::string entry_text(const Matrix& matrix, int64_t at, int part = 0);

}  // namespace awe::tools

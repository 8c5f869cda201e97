// Seeded operands of the kinds that real computations multiply, and that make correct rounding hard.
#pragma once

#include <functional>
#include <span>

#include "tools/matrix/matrix.hpp"

namespace awe::tools {

struct Family {
  std::string name;
  // A and B, both n x n doubles by columns.
  std::function<std::array<Matrix, 2>(int64_t n)> make;
};

// The first is normal data.
std::span<const Family> families();
const Family& family(std::string_view name);

}  // namespace awe::tools

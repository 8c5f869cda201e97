// The options of awe gemm that make an integer product other than A B.
#pragma once

#include <cstdio>

#include "tools/commands/commands.hpp"
#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// It needs no matrix but those of the zero points, and tells `report` how it read them.
Variant read_variant(const GemmOptions& options, std::FILE* report);

// Throws unless it suits these operands. A modulus brings those of more than 64 bits within 64.
void fit_variant(const Variant& variant, Matrix& a, Matrix& b);

}  // namespace awe::tools

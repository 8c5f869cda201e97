// Checks a product with none of the library's arithmetic.
#pragma once

#include "tools/matrix/matrix.hpp"

namespace awe::tools {

// Returns what it checked, in words. Throws INTERNAL_ERROR if C is not A B.
// Floating-point products have the given precision; about `work` terms of them are summed again.
std::string check_product(const Matrix& a, const Matrix& b, const Matrix& c, int precision,
                          const Variant& variant = {}, double work = 2e8);

}  // namespace awe::tools

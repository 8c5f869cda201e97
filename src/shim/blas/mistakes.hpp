// How BLAS reports a bad argument.
#pragma once

#include "src/shim/blas/table.hpp"

// Weak, because Clang would otherwise inline ours, and so bypass the program's.
extern "C" __attribute__((weak)) void xerbla_(const char* routine, const int* position, size_t length);

namespace awe::shim {

// Not a library's, which may end the program over what that library itself would only report.
bool has_own_cblas_handler(const Name& name);

// The handler may throw or jump, so the caller holds nothing meanwhile.
void report_mistake(const Name& name, int position);

}  // namespace awe::shim

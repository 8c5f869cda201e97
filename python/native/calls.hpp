// Calls the entry point of the C API that suits each kind of product. Nothing here needs the GIL.
#pragma once

#include <optional>

#include "python/native/stack.hpp"

namespace awe::python {

// Computes gemm.c, which must be column-major, and throws on failure. If `prepared` is given, it replaces
// gemm.a. A call with a modulus, zero points, a prepared operand or partial sums cannot have a batch. With
// `adds`, a floating-point product is added to gemm.c.
void call_gemm(aweHandle_t handle, const Gemm& gemm, std::optional<uint64_t> modulus = {},
               awePrepared_t prepared = nullptr, bool adds = false);

}  // namespace awe::python

// The entry point of the C API for each kind of product. None of this needs the GIL.
#pragma once

#include <optional>

#include "python/native/stack.hpp"

namespace awe::python {

// C is stored by columns. A prepared operand stands for A. Only a call with no modulus, no zero points and no
// prepared operand may have a batch.
void call_gemm(aweHandle_t handle, const Gemm& gemm, std::optional<uint64_t> modulus = {},
               awePrepared_t prepared = nullptr);

}  // namespace awe::python

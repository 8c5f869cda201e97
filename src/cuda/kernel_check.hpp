// Runs whole products through each of our own kernels, and compares them with the CPU's bits. Tests of the
// source cannot show what nvcc made of it, and nvcc has been known to make wrong code (6111901).
#pragma once

#include "src/backend/backend.hpp"
#include "src/cuda/checked_matmul.hpp"
#include "src/cuda/context.hpp"

namespace awe::cuda {

// The name of the first product that differs on this unit of the machine, or null.
const char* first_wrong_product(aweUnit_t unit, const Machine& machine, const Referee& referee,
                                const Context& context, CheckedMatmul& matmul, cudaStream_t stream);

}  // namespace awe::cuda

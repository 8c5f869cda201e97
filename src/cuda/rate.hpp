// Times a unit, for the planner to choose between units.
#pragma once

#include "src/cuda/checked_matmul.hpp"

namespace awe::cuda {

// Multiply-adds a second. It takes some milliseconds, and up to 85 MB meanwhile.
double measured_rate(Format format, CheckedMatmul& matmul, cudaStream_t stream);

}  // namespace awe::cuda

// The last resort of the unpacked kernels, which is rare and long, and so is compiled only once.
#pragma once

#include "kernels/cpu/unpacked/kernel.hpp"
#include "kernels/floating/dots.hpp"

namespace awe::cpu {

// Stores the entry of one row from an exact sum, and returns bits of aweFloatException_t. The entry's lines
// must be finite. `store_dot` is that of the caller's instruction set.
int store_exact_sum(const MatrixVector& job, int64_t row, StoreDot* store_dot);

}  // namespace awe::cpu

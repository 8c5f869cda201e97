// Times an algorithm, for the planner to choose between units.
#pragma once

#include "src/cuda/matmul.hpp"

namespace awe::cuda {

// This nearly fills a B300, for about 20 us at its published FP4 rate: longer than a launch takes. BF16 takes
// half of the depth, and so no more memory than the others.
inline MatmulShape timed_shape(Format format) {
  return {format, 2048, 2048, format == Format::bf16 ? 16384 : 32768};
}

// Multiply-adds a second on a square shape, or 0 if the algorithm is refused for it. It takes some
// milliseconds, and up to 85 MB meanwhile.
double measured_rate(Matmul& matmul, const Algorithm& algorithm, const MatmulShape& shape,
                     cudaStream_t stream);

}  // namespace awe::cuda

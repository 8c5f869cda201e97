// Where both kernels that finish floating-point entries end.
#pragma once

#include "kernels/common/output_stage.hpp"
#include "kernels/cuda/launch.cuh"

namespace awe::cuda {

// `row` counts entries of C, and the summaries count lines of the real product.
template <class Real>
AWE_DEVICE void store_entry(const FinishJob& job, int64_t row, int64_t column, Real real, Real imag) {
  const int exceptions = store_real(with_device_scalars(job.problem.output), row, column, real, imag, [&] {
    return greater(job.summaries[kSideA][row * parts_of(job.problem.output.type)].non_finite,
                   job.summaries[kSideB][column].non_finite);
  });
  if ((exceptions & AWE_FLOAT_OVERFLOW) != 0) job.flags->float_overflow = 1;
  if ((exceptions & AWE_FLOAT_INVALID) != 0) job.flags->float_invalid = 1;
}

}  // namespace awe::cuda

// Whether a routine of Level 3 on host arrays is worth sending to a GPU.
#pragma once

#include "src/api/context.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// `gpu` is null before CUDA has been started. The copies then stand for all of the GPU's time. The routine's
// scalars are on the host.
bool gains_from_gpu(aweContext& context, const Routine& routine, Backend& cpu, Backend* gpu);

}  // namespace awe::routines

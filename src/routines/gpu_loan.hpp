// A call under a BLAS name comes with a handle on the CPU. This decides whether a GPU is to serve it instead,
// and then lends it a handle there. For a small call on host arrays, nothing of CUDA is loaded, made or
// waited for.
#pragma once

#include <mutex>

#include "src/api/context.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

struct GpuLoan {
  std::unique_lock<std::mutex> lock;
  aweContext* handle = nullptr;  // null if the call stays on the CPU
};

GpuLoan borrow_gpu_if_better(aweContext& on_cpu, const Routine& routine);

}  // namespace awe::routines

// A call through the BLAS shim arrives with a handle on the CPU. This file decides whether a GPU should serve
// the call instead, and if so lends it one of the process's GPU handles. A small call on host arrays never
// loads CUDA, creates a GPU handle or waits for one.
#pragma once

#include <mutex>

#include "src/api/context.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// The exclusive use of a GPU handle, which lasts until this object is destroyed.
struct GpuLoan {
  std::unique_lock<std::mutex> lock;
  aweContext* handle = nullptr;  // null if the call stays on the CPU
};

GpuLoan borrow_gpu_if_better(aweContext& on_cpu, const Routine& routine);

// True if a scalar, or an array that a Level 3 routine will access, is in GPU memory.
bool has_gpu_memory(const Routine& x);

}  // namespace awe::routines

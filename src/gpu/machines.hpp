// Describes GPUs to the planner as Machines, and sets their default workspace limits. Nothing here needs a
// device.
#pragma once

#include <span>

#include "src/plan/machine.hpp"

namespace awe {

// Returns the default workspace limit for a GPU with `total` bytes, before its free memory has been queried.
// Calls through a shim keep this limit.
inline size_t modest_workspace_limit(size_t total) { return min(size_t{4} << 30, total / 8); }
// Returns half of the free memory, but at least the modest limit. The result is rounded down to 64ths of the
// total, so that small changes in free memory do not invalidate cached plans.
size_t roomy_workspace_limit(size_t free, size_t total);

// Returns a Machine with no units. The caller adds those, from others' measurements or from the plug-in's
// probe.
Machine gpu_machine(const char* name, int multiprocessors, int shared_bytes, double hertz, double bandwidth,
                    int fp64_slots);

// Returns B200, B300 and RTX PRO 6000, at the GEMM rates that others have measured on them.
std::span<const Machine> published_gpus();
const Machine& b300();

}  // namespace awe

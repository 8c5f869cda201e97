// This CPU as a Machine, for each of its kernels.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/plan/machine.hpp"

namespace awe::cpu {

// `kernel` is an index among the available ones. A CPU has no FP4 unit, but can multiply the same planes as
// small integers; with `as_gpu` it has that unit too, and runs the recipes of B300.
const Machine& machine_for(int kernel, bool as_gpu);

}  // namespace awe::cpu

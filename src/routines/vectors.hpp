// The routines that have no sum: the rank updates, and most of Level 1. They run in the caller's rounding
// mode, and raise the processor's flags themselves.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

void run_on_vectors(const Routine& routine, const cpu::VectorKernel& kernel);
// ROTG and ROTMG.
void make_rotation(const Routine& routine, aweDirection_t direction, const cpu::Stages& stages);

}  // namespace awe::routines

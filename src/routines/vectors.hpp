// The routines that involve no long sum: the rank updates of Level 2, and most of Level 1. They use ordinary
// floating-point arithmetic in the caller's rounding mode, which raises the processor's exception flags.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// Runs GER, SYR, SYR2, IAMAX, COPY, SWAP, SCAL, AXPY, AXPBY, ROT or ROTM. Only the first three use threads.
void run_on_vectors(const Routine& routine, int threads, const cpu::VectorKernel& kernel);
// Runs ROTG or ROTMG.
void make_rotation(const Routine& routine, aweDirection_t direction, const cpu::Stages& stages);

}  // namespace awe::routines

// Correctly rounded DOT, ASUM and NRM2, which need no handle and no plan.
//
// Each function here returns the aweFloatException_t bits that it has raised.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// Computes and stores every wanted entry of a floating-point product as an exact dot product. This is slow,
// but allocates no memory, so it is the fallback when memory runs out.
int store_each_entry(const Problem& problem, const cpu::Stages& stages);
// Runs DOT, DSDOT, NRM2 or ASUM. A null `direction` stands for the thread's rounding mode.
int run_sum(const Routine& routine, const aweDirection_t* direction, const cpu::Stages& stages);

}  // namespace awe::routines

// DOT, ASUM and NRM2, correctly rounded. They need no handle and no plan: one entry climbs the ladder by
// itself.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// Each returns bits of aweFloatException_t.
int store_one_entry(const Problem& problem, const cpu::Stages& stages);
// The wanted entries of a product of reals, by exact dot products. That is slow, but takes no memory.
int store_each_entry(const Problem& problem, const cpu::Stages& stages);
int run_sum(const Routine& routine, aweDirection_t direction, const cpu::Stages& stages);

}  // namespace awe::routines

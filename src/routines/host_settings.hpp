// The settings of a routine that runs on the CPU without a planner, and so needs no more of a handle than
// this.
#pragma once

#include "kernels/cpu/kernel.hpp"

namespace awe::routines {

struct HostSettings {
  const cpu::Stages& stages;
  RoundingRule rule;
  int threads = 1;
};

}  // namespace awe::routines

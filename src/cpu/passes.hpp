#pragma once

#include "kernels/common/pass.hpp"
#include "kernels/cpu/kernel.hpp"

namespace awe::cpu {

// All its arrays and scalars are on the host. Returns bits of aweFloatException_t.
int run_pass(const Pass& pass, const Stages& stages);

}  // namespace awe::cpu

// Runs a Pass, which is a copy or a division between the products of a BLAS routine, on the CPU.
#pragma once

#include "kernels/common/pass.hpp"
#include "kernels/cpu/kernel.hpp"

namespace awe::cpu {

// All the pass's arrays and scalars must be on the host. Returns bits of aweFloatException_t.
int run_pass(const Pass& pass, const Stages& stages);

// Copies the first rows and columns of a small view, with less set-up than a Pass has.
void copy_to_dense(const View& from, int64_t rows, int64_t columns, void* to, int64_t ld);

}  // namespace awe::cpu

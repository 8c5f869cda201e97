// A block's first pass, which comes before the precision levels where A, B and C all have at most a float's
// precision.
//
// A double then has bits to spare, and the first pass spends them on speed. It keeps one plain sum for each
// entry, and bounds its error by one factor for each whole line. It has no code for infinities, NaNs or
// overflow. Such entries stay pending for the precision levels, like any others that fail the rounding test.
// There are two kinds:
//
// - `in_place` is for a few vectors times a matrix of weights, where packing the weights would take most of
//   the time.
// - `strassen` is one level of Strassen's method, which saves an eighth of the terms. It widens the error
//   bound about a hundredfold, which only a narrow C can afford.
#pragma once

#include <array>

#include "kernels/cpu/fp64/kernel.hpp"

namespace awe::cpu {

enum class FirstPass : int { none, in_place, strassen };

// The most vectors that the weights are multiplied by in place.
constexpr int64_t kMostVectorsInPlace = 32;

// Returns the bytes of memory that a first pass needs for a block of this size.
int64_t first_pass_bytes(FirstPass pass, const Fp64Kernel& kernel, const std::array<int64_t, 2>& block);

// Stores the entries of a block that the pass decides, and removes them from `pending`, which has a mask for
// each register tile, in column-major order. The problem must be real and have no Profile. Strassen's method
// needs an even K.
void run_first_pass(FirstPass pass, const Problem& block, const Fp64Kernel& kernel, std::byte* memory,
                    TileMask* pending);

}  // namespace awe::cpu

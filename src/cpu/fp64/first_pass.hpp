// The first pass over a block of C, which comes before the precision levels if A, B and C all have at most a
// float's precision.
//
// A double then has bits to spare, and the first pass spends them on speed. It keeps one plain sum for each
// entry, whose error bound is a number for its row times a number for its column. It has no code for
// infinities, NaNs or overflow. Such entries stay pending for the precision levels, like any others that fail
// the rounding test.
//
// The kind `in_place` is for a few vectors times a matrix of weights, where packing the weights would take
// most of the time. The kind `strassen` is one level of Strassen's method, which saves an eighth of the
// terms. It widens the error bound about a hundredfold, which only a C of 8 or 16 bits can afford.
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
// each register tile, in column-major order. The problem must be real, and neither triangular nor banded.
// Strassen's method needs an even K.
void run_first_pass(FirstPass pass, const Problem& block, const Fp64Kernel& kernel, std::byte* memory,
                    TileMask* pending);

}  // namespace awe::cpu

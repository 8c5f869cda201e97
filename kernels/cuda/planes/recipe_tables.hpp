// The tables through which the CUDA kernels see a recipe, laid out to cost them the fewest instructions.
// src/cuda/planes/device_recipe.cpp builds them. The structs are aligned so that kernels can read them with
// 16-byte loads.
#pragma once

#include "awe_blas.h"
#include "kernels/common/recipe_data.hpp"

namespace awe::cuda {

// The encoding kernel holds an integer in at most this many 32-bit words.
constexpr int kMostWords = 4;
static_assert(32 * kMostWords > AWE_PRECISION_MAX + 1);

// One table lookup, which gives an element's codes (bit patterns) for several consecutive planes of one
// format.
//
// A table entry is a 32-bit word. Byte i holds the code for plane i. For FP4 that code takes the byte's lower
// half, and plane i + 4 takes the upper half. A single BF16 code takes the lower two bytes. The table's index
// is the digit plus half its range, or the residue in [0, modulus). If the recipe has misses, the first
// Lookup leaves the top bit of its entries free of codes, and sets it for a missed digit.
constexpr uint32_t kMissedBit = 1U << 31;
struct alignas(16) Lookup {
  uint32_t table;  // the table's offset in bytes; for digits, a multiple of the table's size
  int planes;
  PlaneFormat format;
  uint32_t mask;  // digits: the index is (element >> shift) & mask
  int shift;

  uint32_t reciprocal;   // residues: 2^32 / modulus, rounded up
  uint32_t table_bytes;  // 4 x modulus
  // Byte j of weights[i] is 2^(32 i + 8 j) times the Mix's weight for the real part, modulo the modulus.
  uint32_t weights[kMostWords];
  // unbias[i] cancels the bias of 2^(32 i + 31) in each part, modulo the modulus, for parts of i + 1 words.
  uint32_t unbias[kMostWords];
  alignas(16) uint32_t imag_weights[kMostWords];  // like `weights`, for the imaginary part
};

AWE_INLINE constexpr int planes_in_a_lookup(PlaneFormat format) {
  return format == PlaneFormat::fp4 ? 8 : (format == PlaneFormat::bf16 ? 1 : 4);
}

// Locates one plane in the layout that jobs.hpp shows. Sizes are in bytes for one line and 16 positions along
// K, so that they hold for any shape. The planner makes sure that such a size, times the number of lines,
// fits 32 bits.
struct alignas(16) PlanePlace {
  uint32_t before;  // the size of all earlier accumulators' planes, with their scales
  uint32_t width;   // the size of all the planes of this plane's accumulator
  uint32_t offset;  // the size of the earlier planes of that accumulator
  uint32_t scale;   // the code of the plane's block scale, repeated in each byte; 0 if the format has none
};

// The tables that encode one operand. The pointers are to device memory.
struct EncodingView {
  const Lookup* lookups;
  const PlanePlace* places;
  const uint32_t* tables;
  int lookup_count, plane_count;
  int table_bytes;  // a multiple of 16
  bool uses_residues;
  int64_t digit_offset;  // as in RecipeView
};

// The weight of an accumulator of digits: it adds sum x coefficient x 2^shift to an entry times its
// denominator.
struct alignas(16) DigitSummand {
  int64_t coefficient;
  int shift;            // the weight_shift() of the accumulator's channel
  uint32_t is_integer;  // 1 if the accumulator holds INT32, and 0 if it holds FP32
};

// The fractional part of weight / modulus, rounded to 64-bit fixed point: (2^32 high + low) / 2^64.
struct Fraction {
  uint32_t high;
  int32_t low;
};

// sum_of_fractions() adds up to three Fractions, each times a 32-bit sum. Its error lies between -1.75 and
// +0.75 units of 2^-32. With kFractionBias added, the result is never too small, and is less than
// kFractionExcess too large. The kernels read the bias from their tables, since a constant would cost an
// extra instruction.
constexpr uint32_t kFractionBias = 2, kFractionExcess = 3;
static_assert(int64_t{kFractionExcess} * kMaxModulus * kMaxModulus * kMaxModulus <= int64_t{1} << 32);

// The constants with which residue_of(), in row_sums.cuh, reduces an accumulator's sum to a residue.
struct alignas(16) Summand {
  Fraction weights[2];  // for each part of an entry
  uint32_t modulus;
  uint32_t is_integer;  // 1 if the accumulator holds INT32, and 0 if it holds FP32
  uint32_t bias = kFractionBias;
};

// The constants for three accumulators, or for the totals of three channels, which enter the Chinese
// remainder theorem as a single residue. The product of their moduli has at most 24 bits. Grouping cuts the
// multiplications by a cofactor, which are the slowest step, to a third.
constexpr int kGroupSize = 3;
struct alignas(16) SummandGroup {
  Fraction weights[2][kGroupSize];  // by part and summand, each over the summand's own modulus
  uint32_t modulus;                 // the product of the group's different moduli
  uint32_t are_integers;            // bit i is Summand::is_integer for summand i
  uint32_t bias = kFractionBias;
  alignas(16) uint32_t cofactor[kMaxPieces];  // the product of the recipe's other moduli
};

}  // namespace awe::cuda

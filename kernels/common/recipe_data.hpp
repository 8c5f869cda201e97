// The arithmetic of a plan as plain data. This is all that a kernel knows about schemes.
#pragma once

#include "common/basics.hpp"

namespace awe {

// How a unit stores a plane.
enum class Format : int { fp4, fp8, int8, int16 };
constexpr int kFormats = 4;

// The INT16 unit is given values of this width, so that its 32-bit sums last for 512 steps of K.
constexpr int kInt16PlaneBits = 12;

// An integer enters modular arithmetic as chunks, small enough for FP32 to combine exactly.
constexpr int kChunkBits = 12;
constexpr int kMaxChunks = 8;
constexpr int kAccumulatorChunkBits = 11;  // fewer, since every one of their weights can be large
constexpr int kAccumulatorChunks = 3;
constexpr int kMaxModulus = 256;  // for every unit but INT16

// The Chinese remainder theorem works on 32-bit pieces of the product of the moduli.
constexpr int kMaxPieces = 8;

// A bit field of an element, moved to [-2^(bits-1), 2^(bits-1)). The top digit carries the sign already.
struct Digit {
  int shift, bits;
  bool top;
};

// One table entry holds the planes of four products, a byte each.
constexpr int kProductsPerEntry = 4;
constexpr int kNoTable = -1;

// One scheme, applied to a pair of digits or to the residues of one modulus.
struct Channel {
  int first_product, products;
  int first_accumulator, accumulators;
  // The index of the entry for digit 0 in the first table, and the distance to the next four products' table.
  // With kNoTable, the digit is the only plane.
  int table[2], table_stride[2];

  Digit digits[2];
  int denominator_shift;

  int modulus;  // 0 for digits
  float reciprocal;
  float chunk_weights[kMaxChunks];  // 2^(12 i) modulo the modulus, centred
  uint32_t cofactor[kMaxPieces];    // the product of the other moduli
  uint32_t fraction;                // 2^32 / modulus, rounded
};

struct Product {
  int accumulator;
  int scales[2];  // positive; a sign is part of B's plane
};

// One GEMM call over consecutive products, laid end to end along K.
struct Accumulator {
  int first_product, products;
  Format format;
  int64_t coefficient;
  // Residues: coefficient 2^(11 i) / cofactor, modulo the modulus and centred.
  float chunk_weights[kAccumulatorChunks];
};

struct RecipeView {
  const Channel* channels;
  const Product* products;
  const Accumulator* accumulators;
  const uint32_t* tables;
  int channel_count;
  int value_bytes;                         // of a plane's value before it is packed, and of a residue
  int pieces;                              // 0 without residues
  uint32_t product_of_moduli[kMaxPieces];  // little-endian
  int64_t digit_offset[2];                 // an element less its range's centre, less its digits' value
};

AWE_INLINE int32_t digit_of(int64_t centred, const Digit& digit) {
  const auto field = static_cast<int32_t>(centred >> digit.shift);
  return digit.top ? field : (field & ((1 << digit.bits) - 1)) - (1 << (digit.bits - 1));
}

}  // namespace awe

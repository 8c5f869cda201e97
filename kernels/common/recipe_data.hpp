// The arithmetic of a plan as plain data. This is all that a kernel knows about schemes.
//
//   channel       a pair of digits, or a modulus    its total is an exact sum along K, or that sum's residue
//     accumulator   one GEMM call                   is added to the total, times a coefficient
//       product       a plane of A times one of B   is added to the accumulator, times two scales
//
// Modulo m, a complex product is two or three real ones, each of a mix of the elements' parts. Every mix has
// the products and accumulators of the channel's scheme, and each accumulator is added to the totals of both
// parts.
#pragma once

#include "kernels/common/basics.hpp"

namespace awe {

// How a unit stores a plane.
enum class Format : int { fp4, fp8, int8, int16, bf16 };
constexpr int kFormats = 5;

// The INT16 unit is given values of this width, so that its 32-bit sums last for about 512 terms.
constexpr int kInt16PlaneBits = 12;

// The residues of every unit but INT16 are kept in a byte.
constexpr int kMaxModulus = 256;
// Coprime moduli have different primes, and there are 54 primes up to 256. INT16's are larger, and so fewer.
constexpr int kMaxModuli = 64;

// To find an integer's residue, its magnitude is cut into fields, and each field is multiplied by the residue
// of its power of two. The widths keep that sum exact in FP32; residue.hpp asserts it.
constexpr int kFieldBits = 12;
constexpr int kMaxFields = 8;
// The fields of an accumulator's 32-bit sum are narrower, because INT16's moduli give them 11-bit weights.
constexpr int kSumFieldBits = 11;
constexpr int kSumFields = 3;

// The Chinese remainder theorem works on 32-bit pieces of the product of the moduli, which is below 2^256.
constexpr int kMaxPieces = 8;

// A digit is `bits` bits of an element, from bit `shift` up. The top digit has the element's sign. The others
// would be unsigned, so half their range is subtracted, and all digits lie in [-2^(bits-1), 2^(bits-1)).
struct Digit {
  int shift, bits;
  bool top;
};

// One table entry holds the planes of four products, a byte each.
constexpr int kProductsPerEntry = 4;
constexpr int kNoTable = -1;

// real x the real part + imag x the imaginary part, modulo the channel's modulus. Both operands take the same
// mix.
struct Mix {
  int real, imag;
};
constexpr int kMostMixes = 3;

// One scheme, applied to a pair of digits or to the residues of one modulus.
struct Channel {
  int first_product, products;          // those of each mix, and the next mix's follow
  int first_accumulator, accumulators;  // of all its mixes
  int mix_count;                        // 1 unless the elements are complex
  Mix mixes[kMostMixes];
  // A table maps a digit or residue to its planes. `table` is the index of the entry for 0 in the table of
  // the first four products, and `table_stride` the distance to that of the next four. With kNoTable, the
  // digit or residue is itself the only plane.
  int table[2], table_stride[2];

  Digit digits[2];
  int denominator_shift;  // a scheme may yield its product times this power of two

  int modulus;                      // 0 for digits
  float reciprocal;                 // 1 / modulus
  float field_weights[kMaxFields];  // 2^(12 i) modulo the modulus, centred
  uint32_t cofactor[kMaxPieces];    // the product of the other moduli
  uint32_t fraction;                // 2^32 / modulus, rounded
};

struct Product {
  int accumulator;
  int scales[2];  // positive, since a negative scale's sign goes into B's plane
};

// One GEMM call over consecutive products, laid end to end along K.
struct Accumulator {
  int first_product, products;
  Format format;
  int64_t coefficient;
  // For residues: coefficient x 2^(11 i) / cofactor, modulo the modulus and centred, times its mix's weight
  // in each part of an entry. Dividing by the cofactor here saves the Chinese remainder theorem a
  // multiplication for each entry.
  float field_weights[2][kSumFields];
};

struct RecipeView {
  const Channel* channels;
  const Product* products;
  const Accumulator* accumulators;
  const uint32_t* tables;
  int channel_count;
  int parts;                               // of an element and of an entry
  int value_bytes;                         // of a plane's value before it is packed, and of a residue
  int pieces;                              // of the product of the moduli; 0 without residues
  uint32_t product_of_moduli[kMaxPieces];  // little-endian
  // Centring the lower digits takes this much from every element, so that
  // element = its range's centre + digit_offset + the sum of digit x 2^shift.
  int64_t digit_offset[2];
};

// `centred` is an element minus its range's centre.
AWE_INLINE int32_t digit_of(int64_t centred, const Digit& digit) {
  const auto shifted = static_cast<int32_t>(centred >> digit.shift);
  return digit.top ? shifted : (shifted & ((1 << digit.bits) - 1)) - (1 << (digit.bits - 1));
}

}  // namespace awe

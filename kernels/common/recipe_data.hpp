// The arithmetic of a plan as plain data. This is all that a kernel knows about schemes. A recipe has
// channels, a channel has accumulators, and an accumulator has products:
//
//   channel           a pair of digits, or a modulus   its total is an exact sum along K, or its residue
//     accumulator     one GEMM call                    is added to the total, times a coefficient
//       product       a plane of A times one of B      is added to the accumulator, times two scales
//
// Modulo m, a complex product takes two or three real products. Each multiplies one "mix" of the elements,
// which is a linear combination of their real and imaginary parts. Every mix has all the products and
// accumulators of the channel's scheme, and each accumulator is added to the totals of both parts of an
// entry.
#pragma once

#include "kernels/common/basics.hpp"

namespace awe {

// The format in which a unit stores a plane's values. It also identifies the unit.
enum class PlaneFormat : int { fp4, fp8, int8, int16, bf16 };
constexpr int kPlaneFormats = 5;

// The INT16 unit is given values of this width, so that its 32-bit sums hold about 512 terms without
// overflow.
constexpr int kInt16PlaneBits = 12;

// The largest modulus of every unit but INT16, since their residues are kept in a byte.
constexpr int kMaxModulus = 256;
// Coprime moduli have different prime factors, and there are 54 primes up to 256. The INT16 unit's moduli are
// larger, so it needs fewer.
constexpr int kMaxModuli = 64;

// To find an integer's residue, its magnitude is split into "fields" of kFieldBits consecutive bits. Each
// field is multiplied by its weight, which is the residue of its power of two, and the results are summed.
// These widths keep that sum exact in FP32, as residue.hpp asserts.
constexpr int kFieldBits = 12;
constexpr int kMaxFields = 8;
// The fields of an accumulator's 32-bit sum are narrower, because INT16's moduli give them 11-bit weights.
constexpr int kSumFieldBits = 11;
constexpr int kSumFields = 3;

// The Chinese remainder theorem works on 32-bit words, called "pieces", of the product of the moduli. That
// product is below 2^256.
constexpr int kMaxPieces = 8;

// A digit is `bits` bits of an element, from bit `shift` up. The top digit has the element's sign. The others
// would be unsigned, so half their range is subtracted, and all digits lie in [-2^(bits-1), 2^(bits-1)).
struct Digit {
  int shift, bits;
  bool top;
};

// One 32-bit entry of an encoding table holds the planes of four products, a byte each.
constexpr int kProductsPerEntry = 4;
constexpr int kNoTable = -1;

// The digits that a scheme misses on one side. Their planes are zeros, and they go into the operand's
// remainder (see remainder.hpp). Such a scheme takes whole elements of up to 8 bits, in a single channel.
struct MissedDigits {
  static constexpr int kMost = 16;

  int count;
  int8_t digits[kMost];
};

// A mix of a complex element x is real Re(x) + imag Im(x), modulo the channel's modulus. Both operands take
// the same mix.
struct Mix {
  int real, imag;
};
constexpr int kMostMixes = 3;

// One scheme, applied to a pair of digits or to the residues of one modulus.
struct Channel {
  int first_product, products;          // `products` counts one mix; the next mix's follow
  int first_accumulator, accumulators;  // `accumulators` counts all the mixes
  int mix_count;                        // 1 unless the elements are complex
  Mix mixes[kMostMixes];
  // An encoding table maps a digit or residue to its planes. For each side, `table` is the index in
  // RecipeView::tables of the entry for 0 in the table of the first four products, and `table_stride` is the
  // distance to the table of the next four. With kNoTable, the digit or residue is itself the only plane.
  int table[2], table_stride[2];

  Digit digits[2];
  int denominator_shift;  // a scheme may yield its product times this power of two

  int modulus;                      // 0 for digits
  float reciprocal;                 // 1 / modulus
  float field_weights[kMaxFields];  // 2^(12 i) modulo the modulus, centred
  uint32_t cofactor[kMaxPieces];    // the product of the other moduli
  uint32_t fraction;                // 2^32 / modulus, rounded
};

// One plane of A times one plane of B, and the accumulator that sums it.
struct Product {
  int accumulator;
  int scales[2];  // positive, since a negative scale's sign goes into B's plane
};

// One GEMM call over consecutive products, laid end to end along K.
struct Accumulator {
  int first_product, products;
  PlaneFormat format;
  int64_t coefficient;
  // For residues, the weight of field i of the accumulator's sum, in the real and in the imaginary part of an
  // entry. It is coefficient x 2^(11 i) / cofactor, times the mix's weight in that part, modulo the modulus
  // and centred. Dividing by the cofactor here saves the Chinese remainder theorem a multiplication for each
  // entry.
  float field_weights[2][kSumFields];
};

// A whole recipe, as pointers to arrays that it does not own.
struct RecipeView {
  const Channel* channels;
  const Product* products;
  const Accumulator* accumulators;
  const uint32_t* tables;
  int channel_count;
  int parts;                               // 2 for complex elements and entries, and otherwise 1
  int value_bytes;                         // the size of a residue, and of an unpacked plane value
  int pieces;                              // 32-bit words in product_of_moduli; 0 for digits
  uint32_t product_of_moduli[kMaxPieces];  // little-endian
  // Centring the lower digits subtracts this much from every element of a side, so that
  //   element = its range's centre + digit_offset + the sum of digit x 2^shift.
  int64_t digit_offset[2];
  MissedDigits misses[2];
};

// Extracts one digit of an element. `centred` is the element minus its range's centre.
AWE_INLINE int32_t digit_of(int64_t centred, const Digit& digit) {
  const auto shifted = static_cast<int32_t>(centred >> digit.shift);
  return digit.top ? shifted : (shifted & ((1 << digit.bits) - 1)) - (1 << (digit.bits - 1));
}

}  // namespace awe

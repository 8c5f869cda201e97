// The interface of the matvec engine's kernels, which multiply an integer matrix in place by packed vectors.
//
// Every multiplication is of two signed 32-bit words, and is summed in 64 bits. An element of the matrix is
// one word, or two if it has 64 bits. A word is made signed by subtracting a constant, which the engine adds
// back. An element of a vector is split into as many digits as its value needs.
#pragma once

#include "kernels/common/problem.hpp"

namespace awe::cpu {

// The kernels take at most this many positions of K at once. With digits of kExactDigitBits, no sum of so
// many products overflows.
constexpr int kMatvecKc = 1024, kExactDigitBits = 22;
static_assert((Int128{1} << 31) * ((1 << kExactDigitBits) - 1) * kMatvecKc <= INT64_MAX);
// If only the low 64 bits of an entry matter, the sums may wrap, and a digit can fill its word.
constexpr int kWrappingDigitBits = 32;
constexpr int kMostVectorDigits = 3;
// The words in the widest SIMD vector. Packed digits and sums are padded to a multiple of this number.
constexpr int kWordsAtOnce = 16;

// Returns the constant that the kernels subtract from each element of the matrix. Of the two words of a
// 64-bit element, the low one is always unsigned. Elements of 8 or 16 bits are made unsigned instead, so that
// one widening load serves both kinds.
AWE_INLINE Int128 matrix_offset(aweType_t type) {
  const int bits = storage_bits(type);
  const Int128 top_bit = Int128{1} << (bits - 1);
  if (bits < 32) return is_unsigned(type) ? 0 : -top_bit;
  return (is_unsigned(type) ? top_bit : 0) + (bits == 64 ? Int128{1} << 31 : 0);
}

// Splits one vector's elements at the positions [first, first + depth) into digits. Each digit has a row of
// words, in which a value stands twice if `is_doubled`, and which is padded with zeros.
struct DigitsJob {
  const Operand* vectors;
  int64_t vector, first;
  int depth;
  int digit_bits, most_digits;  // digits beyond the most are dropped
  bool is_doubled;
  int32_t* rows;
  int64_t ld;
};

// Tells whether the kernels need doubled digits, so that both words of an element meet its position's digit.
AWE_INLINE bool needs_doubled_digits(const Operand& matrix) {
  return runs_along_depth(matrix) && storage_bits(matrix.type) == 64;
}

struct VectorDigits {
  int count;
  Int128 sum;  // of the values that the digits stand for
};

// Multiplies some lines of the matrix by rows of digits, over the positions [first, first + depth). Counting
// the words of one position through the lines, the sum for word w and row r is stored at
//
//   sums[(2 r + w % 2) sums_ld + w / 2]
struct MatvecJob {
  const Operand* matrix;
  int64_t first_line, first;
  int lines, depth;
  const int32_t* rows;
  int64_t ld;
  int row_count;
  int64_t* sums;
  int64_t sums_ld;  // at least `lines`, rounded up to kWordsAtOnce
};

struct MatvecKernel {
  VectorDigits (*split)(const DigitsJob&);
  void (*multiply)(const MatvecJob&);
};

extern const MatvecKernel kBaselineMatvec;
#if defined(__x86_64__)
extern const MatvecKernel kAvx2Matvec, kAvx512Matvec;
#endif

}  // namespace awe::cpu

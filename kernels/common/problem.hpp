// One matrix product as plain data, the same for every entry point and back end.
#pragma once

#include "awe_blas.h"
#include "common/basics.hpp"

namespace awe {

AWE_INLINE constexpr bool is_floating(aweType_t type) { return type >= AWE_TYPE_F32; }
AWE_INLINE constexpr bool is_complex(aweType_t type) { return type >= AWE_TYPE_C32; }
AWE_INLINE constexpr bool is_single(aweType_t type) { return type == AWE_TYPE_F32 || type == AWE_TYPE_C32; }

// Real numbers in an element.
AWE_INLINE constexpr int parts_of(aweType_t type) { return is_complex(type) ? 2 : 1; }

AWE_INLINE constexpr int storage_bits(aweType_t type) {
  switch (type) {
    case AWE_TYPE_I4: return 4;
    case AWE_TYPE_I8:
    case AWE_TYPE_U8: return 8;
    case AWE_TYPE_I16: return 16;
    case AWE_TYPE_I32:
    case AWE_TYPE_F32: return 32;
    case AWE_TYPE_I128:
    case AWE_TYPE_C64: return 128;
    case AWE_TYPE_I192: return 192;
    default: return 64;
  }
}

// The integers [centre - 2^(bits-1), centre + 2^(bits-1)). Floating-point elements are scaled to
// [-2^(bits-1), 2^(bits-1)], both ends included.
struct Range {
  int bits;
  int64_t centre;
};

AWE_INLINE bool holds(const Range& range, int64_t value) {
  const Int128 half = Int128{1} << (range.bits - 1);
  const Int128 distance = Int128{value} - range.centre;
  return distance >= -half && distance < half;
}

// An operand seen as lines along K: the rows of op(A), or the columns of op(B). One stride is 1.
//
// A complex product runs as a real one with twice the rows and twice the depth:
//   [re c]   [re a  -im a] [re b]
//   [im c] = [im a   re a] [im b]
// Lines and depths count in that real product; the strides count stored elements.
struct Operand {
  const void* data;
  int64_t first;  // index of element (0, 0), which for I4 may be in the middle of a byte
  int64_t line_stride, depth_stride;
  aweType_t type;
  int side;
  bool conjugate;
  Range range;
};

// Lines of the real product for each stored line.
AWE_INLINE int lines_per_element(const Operand& x) { return x.side == kSideA ? parts_of(x.type) : 1; }

AWE_INLINE int64_t element_index(const Operand& x, int64_t line, int64_t depth) {
  return x.first + line * x.line_stride + depth * x.depth_stride;
}

// The same operand from a later line on.
AWE_INLINE Operand from_line(Operand x, int64_t line) {
  x.first += line / lines_per_element(x) * x.line_stride;
  return x;
}

AWE_INLINE int64_t load_integer(const void* data, aweType_t type, int64_t index) {
  switch (type) {
    case AWE_TYPE_I4:
      return (((static_cast<const uint8_t*>(data)[index >> 1] >> (4 * (index & 1))) & 15) ^ 8) - 8;
    case AWE_TYPE_I8: return static_cast<const int8_t*>(data)[index];
    case AWE_TYPE_U8: return static_cast<const uint8_t*>(data)[index];
    case AWE_TYPE_I16: return static_cast<const int16_t*>(data)[index];
    case AWE_TYPE_I32: return static_cast<const int32_t*>(data)[index];
    default: return static_cast<const int64_t*>(data)[index];
  }
}

AWE_INLINE int64_t load_integer(const Operand& x, int64_t line, int64_t depth) {
  return load_integer(x.data, x.type, element_index(x, line, depth));
}

// Every float is a double, so one arithmetic serves both.
AWE_INLINE double load_real(const void* data, aweType_t type, int64_t index) {
  return is_single(type) ? static_cast<double>(static_cast<const float*>(data)[index])
                         : static_cast<const double*>(data)[index];
}

AWE_INLINE double load_real(const Operand& x, int64_t line, int64_t depth) {
  if (!is_complex(x.type)) return load_real(x.data, x.type, element_index(x, line, depth));
  const bool rotated = x.side == kSideA;
  const int64_t imaginary = (rotated ? line ^ depth : depth) & 1;
  const int64_t index = element_index(x, rotated ? line >> 1 : line, depth >> 1);
  const double value = load_real(x.data, x.type, 2 * index + imaginary);
  const bool flipped = x.conjugate != (rotated && (line & 1) == 0);
  return imaginary != 0 && flipped ? -value : value;
}

// What is known of a whole line before it is encoded.
struct alignas(16) LineSummary {
  Int128 sum;          // integers: the sum of the elements, which undoes an offset on the other operand
  int64_t inexact;     // reals: how many elements the scaling rounds
  int32_t exponent;    // reals: an e with every finite magnitude below 2^e; in a finite line, the least
  int32_t non_finite;  // reals: kFinite, kInfinite or kNan
};

// alpha or beta: an integer, or a real or complex number.
struct Scalar {
  int64_t integer;
  double real, imag;
};

AWE_INLINE Scalar load_scalar(const void* data, aweType_t type) {
  if (!is_floating(type)) return {load_integer(data, type, 0), 0, 0};
  return {0, load_real(data, type, 0), is_complex(type) ? load_real(data, type, 1) : 0};
}

AWE_INLINE bool is_zero(const Scalar& x) { return x.integer == 0 && x.real == 0 && x.imag == 0; }
AWE_INLINE bool is_one(const Scalar& x) { return x.integer == 1 || (x.real == 1 && x.imag == 0); }

struct Output {
  void* data;
  int64_t ld;
  aweType_t type;
  Scalar alpha, beta;
  // Where not null, these replace the scalars above when a kernel runs.
  const void* device_alpha;
  const void* device_beta;
  aweType_t scalar_type;
};

// `row` counts in the real product.
AWE_INLINE Output from_entry(Output c, int64_t row, int64_t column) {
  c.data = static_cast<char*>(c.data) + (row / parts_of(c.type) + column * c.ld) * (storage_bits(c.type) / 8);
  return c;
}

struct Problem {
  int64_t extent[2];  // m and n of the real product
  int64_t depth;      // its k; 0 when A and B are not to be read
  Operand operands[2];
  Output output;
  bool exact;  // floating point: account for what the scaling rounds
};

// The part of a problem that yields the given rows and columns.
AWE_INLINE Problem tile_of(Problem problem, int64_t row, int64_t column, int64_t rows, int64_t columns) {
  problem.operands[kSideA] = from_line(problem.operands[kSideA], row);
  problem.operands[kSideB] = from_line(problem.operands[kSideB], column);
  problem.output = from_entry(problem.output, row, column);
  problem.extent[kSideA] = lesser(rows, problem.extent[kSideA] - row);
  problem.extent[kSideB] = lesser(columns, problem.extent[kSideB] - column);
  return problem;
}

}  // namespace awe

// The products that the engines cannot do by themselves: those with a wide format or with integers of more
// than 64 bits, and those whose sums are kept unrounded. All their arrays are in host memory. The glossary in
// docs/architecture.md explains the terms, and a "position" is an index along K.
//
// Each entry's exact sum is found as a Number (see number.hpp), in one of two ways, and output.hpp then
// stores it:
//
//   digits.hpp   splits the elements into digits of up to 63 bits, which the engines multiply as integers
//   dots.hpp     sums each entry by itself, which is faster for a small or thin product
#pragma once

#include "kernels/cpu/exact_dot/kernel.hpp"
#include "src/wide/memory.hpp"
#include "src/wide/partial.hpp"

namespace awe::wide {

struct Input {
  Operand layout;  // its range is not used
  ElementType type;

  // `known` equals `type`, but is a constant wherever with_constant() has made it one.
  [[nodiscard]] AWE_INLINE Short load_short(const ElementType& known, int64_t line, int64_t position) const {
    return wide::load_short(layout.data, known, element_index(layout, line, position));
  }
  // `buffer` is as in load_number().
  [[nodiscard]] Number load(int64_t line, int64_t position, uint64_t* buffer) const {
    return load_number(layout.data, type, element_index(layout, line, position), buffer);
  }
};

// What becomes of an exact sum s. The first three are the engines' Actions.
enum class Result {
  stored,   // C = alpha s + beta C, wrapped to an integer type
  reduced,  // C = s modulo a modulus
  rounded,  // C = alpha s + beta C, rounded once
  partial   // C = s, in the words of partial.hpp
};

struct Target {
  Result result;
  void* data;
  int64_t ld;
  ElementType type;
  ElementType scalar_type;
  Number alpha, beta;
  RoundingRule rule;
  Modulus modulus;
  PartialFormat partial;
};

struct Product {
  int64_t extent[2];  // m and n
  int64_t depth;      // k; 0 when A and B are not to be read
  Input operands[2];
  Target c;
  Interruption* interruption;

  [[nodiscard]] Exponents exponents() const {
    return exponents_of_sums(operands[kSideA].type, operands[kSideB].type);
  }
};

// The part of a product that makes some rows and columns of C.
inline Product tile_of(Product product, const Span& rows, const Span& columns) {
  for (const int side : {kSideA, kSideB}) {
    const Span& lines = side == kSideA ? rows : columns;
    Operand& layout = product.operands[side].layout;
    layout.first += lines.first * layout.line_stride;
    product.extent[side] = lines.length();
  }
  Target& c = product.c;
  c.data = static_cast<char*>(c.data) + (rows.first + columns.first * c.ld) * c.type.bytes();
  return product;
}

// The way back to the engines, for products of 64-bit integers in host memory.
class Engines {
 public:
  // The estimated time of one such product.
  virtual double seconds(int64_t m, int64_t n, int64_t k) = 0;
  // Returns false if there is too little memory.
  virtual bool multiply(const Problem& problem) = 0;

 protected:
  ~Engines() = default;
};

// What a product may use, and what it reports.
struct Environment {
  enum class Way { fastest, digits, dots };

  Engines& engines;
  const cpu::ExactDotKernel& kernel;
  Memory& memory;
  Way way;
  int threads;
  size_t workspace_limit;  // for the digits and their products

  int64_t digit_products = 0;  // the products of digits that the last Product took, or 0 for dot products
  int exceptions = 0;  // bits of aweFloatException_t; for integers, overflow means that an entry did not fit
  bool has_changed_c = false;
};

// Computes a product that is not empty. If it is interrupted, it throws.
void multiply(const Product& product, Environment& environment);

// Stores a total of partial products in C. `product` gives their types, and its operands are not read. Throws
// OUT_OF_RANGE if an entry has too many parts.
void round_total(const Product& product, const int64_t* total, Environment& environment);

// Returns one of the pieces of `length` into which `count` lines or positions are cut. The last piece may be
// shorter, and any after it are empty.
inline Span piece_of(int64_t count, int64_t length, int64_t index) {
  return Span{0, length}.moved(index * length).within({0, count});
}

}  // namespace awe::wide

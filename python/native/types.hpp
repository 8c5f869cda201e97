// The element types of Python's array libraries, and those in which the C API multiplies them.
#pragma once

#include <initializer_list>
#include <string_view>

#include "awe_blas.h"
#include "kernels/common/basics.hpp"

namespace awe::python {

// There is one object for each type, so types are compared by address.
struct Type {
  const char* name;  // in NumPy, which the other libraries follow
  char kind;         // NumPy's letter too: b, i, u, f, c, or O for Python's own integers
  int bytes;
  aweType_t code;  // the narrowest type of the C API that holds all its values

  [[nodiscard]] bool is_integer() const { return kind == 'i' || kind == 'u'; }
  [[nodiscard]] bool is_floating() const { return kind == 'f' || kind == 'c'; }
  [[nodiscard]] int alignment() const { return kind == 'c' ? bytes / 2 : bytes; }
};

// These two give null if there is no such type.
const Type* find_type(char kind, int bytes);
const Type* find_type(std::string_view name);
const Type& type_of(aweType_t code);

// For a product of integers: the type itself, or uint8 for bool.
inline const Type& as_operand(const Type& type) { return type_of(type.code); }

// NumPy's promotion, from float32 up. Null if none of the types is floating point; some of them may be null.
const Type* common_floating_type(std::initializer_list<const Type*> types);

struct Bounds {
  Int128 least = 0, greatest = 0;

  [[nodiscard]] Bounds less(const Bounds& other) const {
    return {least - other.greatest, greatest - other.least};
  }
};

Bounds bounds_of(const Type& type);

// Whether `result`, of up to 64 bits, holds every sum of `depth` products of such integers.
bool holds_sums(const Type& result, const Bounds& a, const Bounds& b, int64_t depth);

// The narrowest of int32, int64 and uint64 that holds them. A modulus of 0 stands for 2^64.
const Type& type_of_residues(uint64_t modulus);

}  // namespace awe::python

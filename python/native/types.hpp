// The element types of Python's array libraries, and the C API's types in which they are multiplied.
#pragma once

#include <nanobind/ndarray.h>

#include <algorithm>
#include <initializer_list>
#include <string_view>

#include "kernels/common/integer_result.hpp"

namespace awe::python {

// There is one object for each type, so types are compared by address.
struct Type {
  const char* name;  // NumPy's name, which the other libraries also use
  char kind;  // NumPy's kind: b, i, u, f, c, or O for an object array of Python integers; P for partial sums
  int bytes;
  aweType_t code;  // the narrowest type of the C API that holds all its values

  [[nodiscard]] bool is_integer() const { return kind == 'i' || kind == 'u'; }
  [[nodiscard]] bool is_floating() const { return kind == 'f' || kind == 'c'; }
  // NumPy itself has no BF16 or FP8, which the package ml_dtypes adds. Nor has it any wide format but long
  // double: xprec and numpy-quaddtype add the others.
  [[nodiscard]] bool is_missing_from_numpy() const {
    return is_narrow(code) ? code != AWE_TYPE_F16 : is_wide(code) && name != std::string_view("float128");
  }
  [[nodiscard]] int alignment() const { return std::min(kind == 'c' ? bytes / 2 : bytes, 8); }
};

// Both forms of find_type return null if there is no such type.
const Type* find_type(char kind, int bytes);
const Type* find_type(std::string_view name);
const Type& type_of(aweType_t code);
const Type& object_type();

// The type in which an operand of an integer product is multiplied: its own, or uint8 for bool.
inline const Type& as_operand(const Type& type) { return type_of(type.code); }

// Converts from and to DLPack's description of an element. find_type returns null if there is no such type.
const Type* find_type(nanobind::dlpack::dtype dtype);
nanobind::dlpack::dtype dlpack_type_of(const Type& type);

// The floating-point type to which NumPy promotes these types, but at least float32. Null entries are
// skipped. Among wide formats it is the most precise. Returns null if none of the types is floating point.
const Type* common_floating_type(std::initializer_list<const Type*> types);

// The type in which an operand of a floating-point product is multiplied, given the product's common type.
// The C API reads every real floating-point type as it is, unless the product is complex.
const Type& as_operand(const Type& type, const Type& common);

}  // namespace awe::python

// The element types of binary files, and how each becomes a type of the library.
#pragma once

#include <string_view>

#include "tools/matrix/matrix.hpp"

namespace awe::tools {

struct StoredType {
  std::string_view npy_code, safetensors_name;  // empty where the format lacks the type
  aweType_t type;
  size_t bytes;  // in the file
  // The exact value of an element, for a type that the library lacks.
  double (*value_of)(uint64_t bits) = nullptr;
};

// Both are null if there is none. `format` is one of the two names.
const StoredType* find_stored_type(std::string_view StoredType::*format, std::string_view name);
const StoredType* stored_type_of(aweType_t type);

// Turns the little-endian elements at the start of the matrix's storage into the matrix's own.
void widen_elements(Matrix& matrix, const StoredType& stored);

}  // namespace awe::tools

// Results on a GPU, for libraries whose own arrays may not be written.
#pragma once

#include <vector>

#include "python/native/errors.hpp"
#include "python/native/types.hpp"

namespace awe::python {

// A new array that does nothing but export itself through DLPack. Its matrices are stored by rows or by
// columns.
nb::object device_array(int device, const std::vector<size_t>& shape, const Type& type, bool is_by_columns);

}  // namespace awe::python

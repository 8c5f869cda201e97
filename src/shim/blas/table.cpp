// Finds the Row of an exported name.
#include "src/shim/blas/rows.hpp"

namespace awe::shim {

const Row& Name::row() const { return table::kRows[index]; }

}  // namespace awe::shim

// Programs get by with a result that overlaps an input, and with arrays that are not aligned. With no other
// BLAS to turn to, such a call of Level 3 is made on copies, so the inputs count as they were before it.
#pragma once

#include "src/shim/blas/handles.hpp"

namespace awe::shim {

Outcome run_on_copies(const Routine& routine, const Name& name, const void* caller);

}  // namespace awe::shim

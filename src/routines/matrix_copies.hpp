// OMATCOPY and IMATCOPY: a matrix is copied, perhaps transposed or conjugated, and then scaled as SCAL does
// it.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// Only a transposition in place that changes the layout needs any.
size_t bytes_to_copy_matrix(const Routine& x);
void copy_matrix(const Routine& routine, void* room, const cpu::Stages& stages);

}  // namespace awe::routines

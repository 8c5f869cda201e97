// The routines that are products of matrices, or of a matrix and a vector.
#pragma once

#include "src/api/context.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

void run_product(aweContext& context, const Routine& routine);

// For Level 3. The first throws for whatever is wrong without looking at an array, and the second is for a
// call that is not empty.
void check_arguments(const Routine& routine);
void check_arrays(const Routine& routine, bool reads_inputs);

}  // namespace awe::routines

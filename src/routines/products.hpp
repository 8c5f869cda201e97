// The BLAS routines that are built on the matrix product: all of Level 3, and the matrix-vector routines.
#pragma once

#include "src/api/call.hpp"
#include "src/routines/host_settings.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// Returns a GEMM as a call of the C API. With narrow inputs, C is rounded once, as in aweGemmFloat.
Call call_for(const Routine& gemm, aweType_t input_type, aweType_t scalar_type);

void run_product(aweContext& context, const Routine& routine);
// Runs a Level 3 routine that is_small(), and whose arguments have been checked. Returns the bits of
// aweFloatException_t that it has raised.
int run_small_product(const Routine& routine, const HostSettings& settings);

// Checks the arguments of a Level 3 routine, other than its arrays. Throws INVALID_VALUE.
void check_arguments(const Routine& routine);
// Checks the pointers of a Level 3 routine that is not empty, and that C overlaps no input. A and B are
// checked only if `reads_inputs` is set.
void check_arrays(const Routine& routine, bool reads_inputs);

}  // namespace awe::routines

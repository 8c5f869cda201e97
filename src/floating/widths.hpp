// How wide the integers of a floating-point product are. In exact mode this decides speed alone: whatever the
// widths leave unsettled, exact dot products settle.
#pragma once

#include "plan/backend.hpp"

namespace awe {

// The width, sign included, for a fixed precision or for data that cannot be seen.
int width_without_data(aweType_t type, int precision);

// Sets the widths that a sample of the batch's entries shows to be fastest. Returns false if exact dot
// products alone are allowed and are faster still.
bool fit_widths_to_data(Problem& problem, const Batch& batch, bool allows_only_dots);

}  // namespace awe

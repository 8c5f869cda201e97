// Takes the calls for which Call::is_wide() to src/wide, and brings their products of digits back to the
// route.
#pragma once

#include "src/api/call.hpp"
#include "src/wide/product.hpp"

namespace awe {

// Runs a call whose shape and types have been checked.
void multiply_wide(aweContext& context, const Call& call);

// Rounds a total of partial products into call.c. Of A and B, only the types are used. All the arguments must
// have been checked, and C must not be empty.
void round_partial(aweContext& context, const Call& call, const MatrixArgument& total);

}  // namespace awe

// The short path of the BLAS shim, which takes a small call from its name to a kernel with no handle, lock,
// plan or workspace. awePrivateTryShortPath() is its entry. It returns the bits of aweFloatException_t that
// the call has raised, or kNotSmall if it has done nothing, and the call must take the usual route.
//
// The path is closed until the first call has gone the usual way, which reads the environment and reports any
// bad variable. It stays closed if calls are logged.
#pragma once

#include "src/api/context.hpp"
#include "src/routines/host_settings.hpp"

namespace awe::routines {

// Opens the path to Levels 2 and 3. All the shim's handles have the same settings, so any of them will do.
void enable_short_path(const aweContext& context);
// Opens the path to DOT, NRM2 and ASUM, which need only the table of this CPU's kernels.
void enable_short_sums(const cpu::Stages& stages);

// The rounding rule of a call under a BLAS name. A caller who sets a directed rounding mode wants a bound,
// and only the exact value, rounded once, gives a bound for every alpha and beta.
inline RoundingRule rule_for(aweDirection_t direction, bool is_once) {
  return {is_once || direction != AWE_DIRECTION_NEAREST, /*keeps_payloads=*/true, direction};
}

}  // namespace awe::routines

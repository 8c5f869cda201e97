// GEMV, SYMV, TRMV and TRSV, with their Hermitian, banded and packed forms. They run on the CPU, and read the
// matrix where it lies.
#pragma once

#include "src/routines/host_settings.hpp"
#include "src/routines/routine.hpp"

namespace awe::routines {

// Runs the routine, and returns the bits of aweFloatException_t that it has raised. A large routine needs a
// little memory for each row. If `may_allocate` is set, this function allocates that before it writes
// anything, and may throw ALLOC_FAILED. Otherwise it returns kNotSmall, and leaves such a routine undone.
int run_level_2(const Routine& routine, const HostSettings& settings, bool may_allocate);

}  // namespace awe::routines

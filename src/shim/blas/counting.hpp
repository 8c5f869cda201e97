// Counts BLAS calls for AWE_LOG=summary.
#pragma once

#include "src/shim/blas/handles.hpp"
#include "src/support/log_mode.hpp"

namespace awe::shim {

// Returns false if calls are known not to be counted. It is one load, which is all that a call then pays.
AWE_INLINE bool may_be_counting() {
  return known_log_mode.load(std::memory_order_relaxed) >= LogMode::summary;
}

// Runs the routine as run() does, and counts it if it succeeds and AWE_LOG asks for a summary.
Outcome run_and_count(const Routine& routine, const Name& name, const void* caller);

}  // namespace awe::shim

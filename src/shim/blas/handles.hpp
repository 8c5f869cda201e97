// BLAS has neither handles nor statuses. This lends a handle to each call that needs one, and says what
// became of C.
#pragma once

#include "src/shim/blas/table.hpp"

namespace awe::shim {

struct Outcome {
  aweStatus_t status;
  bool has_changed_c;
};

// Returns when the call is complete or has failed, and raises the processor's flags for its results.
Outcome run(const Routine& routine, const Name& name, const void* caller);

// How many threads a large call would get from libblas.so.3.
int threads_outside_regions() noexcept;

}  // namespace awe::shim

// BLAS has neither handles nor statuses. This lends a handle to each call, and says what became of C.
#pragma once

#include <cstdint>
#include <functional>

#include "awe_blas.h"
#include "src/shim/blas/thread_rule.hpp"

namespace awe::shim {

struct Outcome {
  aweStatus_t status;
  bool has_changed_c;
};

// Returns when the call is complete or has failed, and raises the processor's flags for its results.
Outcome with_a_handle(const ThreadRule& rule, const std::function<aweStatus_t(aweHandle_t)>& call);

}  // namespace awe::shim

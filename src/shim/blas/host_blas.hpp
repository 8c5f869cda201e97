// The BLAS that a caller would have reached without the shim. It says what the caller's arguments mean and
// how many threads the program wants, and it gets the calls that we cannot serve.
#pragma once

#include "src/host/loaded_objects.hpp"
#include "src/shim/blas/thread_rule.hpp"

namespace awe::shim {

struct HostBlas {
  void* function = nullptr;  // of the same name; null if there is no other BLAS
  bool has_wide_integers = false;
  ThreadRule thread_rule;
};

HostBlas host_blas_of(const host::CallSite& site) noexcept;

// The definition of an error handler that the caller would have reached, or null.
void* host_handler_of(const host::CallSite& site) noexcept;

}  // namespace awe::shim

// The BLAS that a caller would have reached without the shim. It says what the caller's arguments mean and
// how many threads the program wants, and it gets the calls that we cannot serve.
#pragma once

#include "src/host/loaded_objects.hpp"
#include "src/shim/blas/table.hpp"
#include "src/shim/blas/thread_rule.hpp"

namespace awe::shim {

// Where libraries differ in one function of the same name.
struct Convention {
  bool has_wide_integers = false;
  bool returns_by_argument = false;  // a complex result, through a first argument, as Intel's Fortran has it
  bool returns_floats_as_doubles = false;  // as f2c has it
  // Where not null, every call goes there: it is no BLAS routine at all, or AWE_BLAS_ROUTINES leaves it out.
  void* passed_to = nullptr;

  bool operator==(const Convention&) const = default;
};

struct HostBlas {
  host::Symbol function;  // of the same name; it has no address if there is no other BLAS
  Convention convention;
  ThreadRule thread_rule;
  bool is_settled = false;  // whether this stays so for as long as the caller and the function are loaded

  // For LoadMemo.
  bool operator==(const HostBlas&) const = default;
  [[nodiscard]] bool has_gone() const { return function.has_gone(); }
  [[nodiscard]] bool is_final() const { return is_settled; }
};

HostBlas host_blas_of(const Name& name, const void* caller) noexcept;
// The same as host_blas_of() has, but faster.
Convention convention_of(const Name& name, const void* caller) noexcept;

// The definition of an error handler that the caller would have reached, or null.
void* host_handler_of(const host::CallSite& site) noexcept;

}  // namespace awe::shim

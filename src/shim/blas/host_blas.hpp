// Finds the host BLAS: the library that a caller would have reached without the shim. The host BLAS
// determines the caller's calling convention and the number of threads that the program wants, and it
// receives the calls that libawe cannot serve.
#pragma once

#include "src/host/loaded_objects.hpp"
#include "src/shim/blas/table.hpp"
#include "src/shim/blas/thread_rule.hpp"

namespace awe::shim {

// The ways in which BLAS libraries differ in how a function of one name is called.
struct Convention {
  // Integer arguments have 64 bits instead of 32.
  bool has_wide_integers : 1 = false;
  // A complex result is returned through a hidden first argument, as Intel's Fortran compiler does.
  bool returns_by_argument : 1 = false;
  // A float result is returned as a double, as in code from f2c.
  bool returns_floats_as_doubles : 1 = false;
  // If this is not null, every call is forwarded to it. The function is then either not a BLAS routine at
  // all, or one that AWE_BLAS_ROUTINES excludes.
  void* passed_to = nullptr;

  bool operator==(const Convention&) const = default;
};

// What is known of the host BLAS, for one function and one calling library.
struct HostBlas {
  // The host's function of the same name. Its address is null if there is no other BLAS.
  host::Symbol function;
  Convention convention;
  ThreadRule thread_rule;
  // True if this answer stays valid, whatever else is loaded, while the caller and the function stay loaded.
  bool is_permanent = false;
  // True if we serve the call, and the convention holds for any call of this name from the caller's address:
  // either the caller is never unloaded, or the name has only one convention.
  bool holds_for_the_address = false;

  // LoadMemo requires these three members.
  bool operator==(const HostBlas&) const = default;
  [[nodiscard]] bool has_gone() const { return function.has_gone(); }
  [[nodiscard]] bool is_final() const { return is_permanent; }
};

// Returns the host BLAS for a call of `name` whose return address is `caller`. The answer is cached.
HostBlas host_blas_of(const Name& name, const void* caller) noexcept;
// Returns host_blas_of(name, caller).convention from a faster cache, since every call needs it.
Convention convention_of(const Name& name, const void* caller) noexcept;
// Sets `convention` to that, in a few instructions, if the call is ours to serve and the caller's address is
// enough to tell. Returns whether it has.
bool find_convention_at_once(const Name& name, const void* caller, Convention& convention) noexcept;

// Returns whether this copy of the shim is the private one in libawe_lapack.so.
bool is_beneath_lapack() noexcept;

// Returns the definition of an error handler, such as xerbla_, that the caller would have reached without the
// shim, or null.
void* host_handler_of(const host::CallSite& site) noexcept;

}  // namespace awe::shim

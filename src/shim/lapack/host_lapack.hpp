// Finds the host LAPACK: the library that a caller would have reached without libawe_lapack.so. It determines
// the width of the caller's integers, the number of threads that the program wants, and the error handler.
#pragma once

#include "src/shim/blas/table.hpp"
#include "src/shim/blas/thread_rule.hpp"
#include "src/shim/lapack/workspace_queries.hpp"

namespace awe::shim {

// How to handle the calls of one name from one library.
struct HostLapack {
  const Name* name = nullptr;
  // The host's function of the same name. Its address is null if there is no other LAPACK.
  host::Symbol function;
  // If this is not null, every call is forwarded to `function`, for this reason.
  const char* why_passed_on = nullptr;
  bool has_wide_integers = false;
  ThreadRule thread_rule;
  const WorkspaceQuery* query = nullptr;  // null unless the routine's workspace query needs rounding up
  void *own_ilaenv = nullptr, *own_ilaenv2stage = nullptr;  // the program's, if it defines them
  // True if this answer stays valid, whatever else is loaded, while the caller and the function stay loaded.
  bool is_permanent = false;

  // LoadMemo requires these three members.
  bool operator==(const HostLapack&) const = default;
  [[nodiscard]] bool has_gone() const { return function.has_gone(); }
  [[nodiscard]] bool is_final() const { return is_permanent; }
};

// Returns the answer for a call of `name` whose return address is `caller`. It is cached, and never freed.
const HostLapack& host_lapack_of(const Name& name, const void* caller) noexcept;

// Returns the XERBLA that the host's function would have called, or null if there is none.
void* error_handler_of(const HostLapack& host) noexcept;

// The answer for the latest LAPACK call that this thread has begun. LAPACK's own calls of the BLAS and of
// XERBLA are made on behalf of that call's caller. A call is a jump, so nothing restores this afterwards: if
// a callback such as DGEES's SELECT calls LAPACK, the rest of the outer call follows the callback's library.
extern constinit thread_local const HostLapack* current_host;

}  // namespace awe::shim

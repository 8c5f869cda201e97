// Runs a BLAS routine in libawe. BLAS has neither handles nor statuses, so this layer lends a handle from a
// pool to each call that needs one, and reports whether a failed call has modified C.
#pragma once

#include "src/shim/blas/table.hpp"

namespace awe::shim {

struct Outcome {
  aweStatus_t status;
  bool has_changed_c = false;
};

// Returns whether a routine is a rank update that is large enough to gain from threads.
AWE_INLINE bool is_a_large_update(const Routine& x) {
  constexpr Int128 kLeastBytes = 1 << 20;
  return x.kind >= Routine::ger && x.kind <= Routine::syr2 &&
         Int128{x.m} * x.n >= kLeastBytes / bytes_of(x.type, 1) * (x.kind == Routine::ger ? 1 : 2);
}

// Returns whether a routine runs on one thread in the processor's own arithmetic, which follows the caller's
// rounding mode and raises its flags by itself.
AWE_INLINE bool needs_no_settings(const Routine& x) {
  return x.kind >= Routine::iamax
             ? x.kind != Routine::rotg
             : x.kind >= Routine::ger && x.kind <= Routine::syr2 && !is_a_large_update(x);
}

// Runs any other routine, in its caller's rounding mode and with its caller's number of threads.
Outcome run_as_caller_wants(const Routine& routine, const Name& name, const void* caller);

// Runs the routine, and returns when it is complete or has failed. If the results contain an overflow or an
// invalid operation, the processor's floating-point flags are raised. `caller` is the call's return address.
// Where it can, this does not read the rounding mode, which takes longer than a short COPY.
AWE_INLINE Outcome run(const Routine& routine, const Name& name, const void* caller) {
  if (!needs_no_settings(routine)) return run_as_caller_wants(routine, name, caller);
  BlasCaller unread{AWE_DIRECTION_NEAREST, 1};
  return {awePrivateRun(nullptr, &routine, &unread), /*has_changed_c=*/true};
}

// Returns the number of threads that libblas.so.3 would use for a large call outside any OpenMP region.
int threads_outside_regions() noexcept;

}  // namespace awe::shim

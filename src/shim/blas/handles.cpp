// The pool of handles for BLAS calls, and the settings that a call inherits from its caller: the rounding
// direction and the number of threads.
#include "src/shim/blas/handles.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cfenv>

#include "src/shim/blas/host_blas.hpp"
#include "src/support/cancellation.hpp"
#include "src/support/float_environment.hpp"

// A libawe.so.0 of an earlier release lacks the short path.
#pragma weak awePrivateTryShortPath

namespace awe::shim {
namespace {

// A pool of handles that no call is using. It takes no lock and is never destroyed, so it is safe to use from
// any thread, in the child of a fork, and during exit.
class IdleHandles {
 public:
  aweHandle_t take() {
    aweHandle_t handle = nullptr;
    for (size_t i = 0; handle == nullptr && i < handles_.size(); ++i) handle = handles_[i].exchange(nullptr);
    return handle;
  }

  void give_back(aweHandle_t handle) {
    for (size_t i = 0; handle != nullptr && i < handles_.size(); ++i) handle = handles_[i].exchange(handle);
    if (handle != nullptr) aweDestroy(handle);
  }

 private:
  std::array<std::atomic<aweHandle_t>, 256> handles_;
};

// Every pooled handle uses the CPU back end, whose handles all share their workspace and worker threads.
constinit IdleHandles idle;

// Returns whether a call is too small to use a second thread. Such a call skips the query for the program's
// thread count, which takes time.
bool is_tiny(const Routine& x) {
  constexpr double kTerms = 32768;
  const int64_t depth =
      x.kind >= Routine::gemv
          ? 1
          : (x.kind < Routine::symm ? max<int64_t>(x.k, 1) : (x.side == AWE_SIDE_LEFT ? x.m : x.n));
  return static_cast<double>(x.m) * static_cast<double>(x.n) * static_cast<double>(depth) *
             static_cast<double>(x.batch_count) <=
         kTerms;
}

Outcome run_with_a_handle(const Routine& routine, const Name& name, const void* address, BlasCaller& caller) {
  aweHandle_t handle = idle.take();
  if (handle == nullptr) {
    if (const aweStatus_t status = awePrivateCreateOnCpu(&handle)) return {status};
  }
  if (!is_tiny(routine)) {
    aweGetNumThreads(handle, &caller.threads);
    caller.threads = host_blas_of(name, address).thread_rule.threads(caller.threads);
  }
  const aweStatus_t status = awePrivateRun(handle, &routine, &caller);
  const Outcome outcome{status, status == AWE_STATUS_SUCCESS || aweLastErrorChangedC() != 0};
  idle.give_back(handle);
  return outcome;
}

// Returns a handle's own thread count, or 1 if there is no memory for a handle.
int threads_of_a_handle() {
  aweHandle_t handle = idle.take();
  if (handle == nullptr && awePrivateCreateOnCpu(&handle) != AWE_STATUS_SUCCESS) return 1;
  int threads = 1;
  aweGetNumThreads(handle, &threads);
  idle.give_back(handle);
  return threads;
}

__attribute__((noinline)) void raise_flags(int exceptions) {
  std::feraiseexcept(((exceptions & AWE_FLOAT_OVERFLOW) != 0 ? FE_OVERFLOW : 0) |
                     ((exceptions & AWE_FLOAT_INVALID) != 0 ? FE_INVALID : 0));
}

__attribute__((noinline)) Outcome run_with_settings(const Routine& routine, const Name& name,
                                                    const void* caller) {
  BlasCaller settings{current_direction(), 1};
  if (is_a_large_update(routine))
    settings.threads = host_blas_of(name, caller).thread_rule.threads(threads_of_a_handle());
  const Outcome outcome = routine.needs_a_handle()
                              ? run_with_a_handle(routine, name, caller, settings)
                              : Outcome{awePrivateRun(nullptr, &routine, &settings), /*has_changed_c=*/true};
  // The flags are raised last, after the handle is back in the pool, because the program may trap on them.
  if (settings.exceptions != 0) raise_flags(settings.exceptions);
  return outcome;
}

}  // namespace

Outcome run_as_caller_wants(const Routine& routine, const Name& name, const void* caller) {
  const int exceptions = awePrivateTryShortPath != nullptr ? awePrivateTryShortPath(&routine) : kNotSmall;
  if (exceptions == kNotSmall) return run_with_settings(routine, name, caller);
  if (exceptions != 0) raise_flags(exceptions);
  return {AWE_STATUS_SUCCESS, /*has_changed_c=*/true};
}

int threads_outside_regions() noexcept try {
  const DeferredCancellation cancellation;
  return ThreadRule::by_variables().threads_outside_regions(threads_of_a_handle());
} catch (const std::bad_alloc&) {
  return 1;
}

}  // namespace awe::shim

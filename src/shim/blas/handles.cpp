// The pool of handles for BLAS calls, and the settings that a call inherits from its caller: the rounding
// direction and the number of threads.
#include "src/shim/blas/handles.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cfenv>

#include "src/shim/blas/host_blas.hpp"
#include "src/support/cancellation.hpp"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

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

// Returns the caller's rounding mode. On x86-64, fegetround() reads the x87 mode, whereas a BLAS follows the
// SSE mode, and some programs set only that.
aweDirection_t callers_direction() {
#if defined(__x86_64__)
  constexpr std::array kModes = {_MM_ROUND_NEAREST, _MM_ROUND_DOWN, _MM_ROUND_UP, _MM_ROUND_TOWARD_ZERO};
  const auto mode = static_cast<int>(_MM_GET_ROUNDING_MODE());
#else
  constexpr std::array kModes = {FE_TONEAREST, FE_DOWNWARD, FE_UPWARD, FE_TOWARDZERO};
  const int mode = std::fegetround();
#endif
  return static_cast<aweDirection_t>(std::ranges::find(kModes, mode) - kModes.begin());
}

// Returns whether a call is too small to use a second thread. Such a call skips the query for the program's
// thread count, which takes time.
bool is_tiny(const Routine& x) {
  constexpr double kTerms = 4096;
  const Sizes of_a = sizes_of_a(x);
  const int64_t partners =
      !x.is_of_level_3() ? 1 : (x.side == AWE_SIDE_LEFT || x.kind < Routine::symm ? x.n : x.m);
  return static_cast<double>(max<int64_t>(of_a.rows, 1)) *
             static_cast<double>(max<int64_t>(of_a.columns, 1)) * static_cast<double>(partners) *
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

}  // namespace

Outcome run(const Routine& routine, const Name& name, const void* caller) {
  BlasCaller settings{callers_direction(), 1};
  if (is_a_large_update(routine))
    settings.threads = host_blas_of(name, caller).thread_rule.threads(threads_of_a_handle());
  const Outcome outcome = routine.needs_a_handle()
                              ? run_with_a_handle(routine, name, caller, settings)
                              : Outcome{awePrivateRun(nullptr, &routine, &settings), /*has_changed_c=*/true};
  // The flags are raised last, after the handle is back in the pool, because the program may trap on them.
  if (settings.exceptions != 0) {
    std::feraiseexcept(((settings.exceptions & AWE_FLOAT_OVERFLOW) != 0 ? FE_OVERFLOW : 0) |
                       ((settings.exceptions & AWE_FLOAT_INVALID) != 0 ? FE_INVALID : 0));
  }
  return outcome;
}

int threads_outside_regions() noexcept try {
  const DeferredCancellation cancellation;
  return ThreadRule::by_variables().threads_outside_regions(threads_of_a_handle());
} catch (const std::bad_alloc&) {
  return 1;
}

}  // namespace awe::shim

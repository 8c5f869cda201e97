#include "src/shim/blas/handles.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cfenv>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace awe::shim {
namespace {

// Idle handles. They take no lock and are never destroyed, so threads, fork and exit cannot catch them out.
std::array<std::atomic<aweHandle_t>, 256> idle_handles;
// Handles on the CPU share their workspace and threads, but each one on a GPU holds memory of its own.
constexpr size_t kMostIdleOnGpu = 2;

// A CUDA handle does not survive fork.
__attribute__((constructor)) void forget_handles_after_fork() {
  pthread_atfork(nullptr, nullptr, [] { std::ranges::fill(idle_handles, nullptr); });
}

aweHandle_t take_idle_handle() {
  aweHandle_t handle = nullptr;
  for (size_t i = 0; handle == nullptr && i < idle_handles.size(); ++i)
    handle = idle_handles[i].exchange(nullptr);
  return handle;
}

void give_back(aweHandle_t handle) {
  aweBackend_t backend = AWE_BACKEND_CPU;
  aweGetBackend(handle, &backend);
  const size_t places = backend == AWE_BACKEND_CPU ? idle_handles.size() : kMostIdleOnGpu;
  for (size_t i = 0; handle != nullptr && i < places; ++i) handle = idle_handles[i].exchange(handle);
  if (handle != nullptr) aweDestroy(handle);
}

// BLAS returns only when C is complete, whereas a call on device or managed memory has only been queued.
Outcome outcome_of(aweHandle_t handle, aweStatus_t status) {
  if (status != AWE_STATUS_SUCCESS) return {status, aweLastErrorChangedC() != 0};
  return {aweSynchronize(handle), true};
}

// On x86-64, fegetround() asks the x87 unit, whereas a BLAS obeys SSE's mode, which some programs set alone.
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

// A caller who sets a direction wants a bound. Only the exact value, rounded once, gives one for every alpha
// and beta.
aweStatus_t in_callers_direction(aweHandle_t handle, const std::function<aweStatus_t(aweHandle_t)>& call) {
  const aweDirection_t direction = callers_direction();
  if (direction == AWE_DIRECTION_NEAREST) return call(handle);
  aweRounding_t rounding{};
  int precision = 0;
  aweGetRounding(handle, &rounding);
  aweGetPrecision(handle, &precision);
  const auto set = [&](aweDirection_t next_direction, aweRounding_t next_rounding, int next_precision) {
    aweSetDirection(handle, next_direction);
    aweSetRounding(handle, next_rounding);
    aweSetPrecision(handle, next_precision);
  };
  set(direction, AWE_ROUNDING_ONCE, AWE_PRECISION_EXACT);
  const aweStatus_t status = call(handle);
  set(AWE_DIRECTION_NEAREST, rounding, precision);
  return status;
}

}  // namespace

Outcome with_a_handle(const ThreadRule& rule, const std::function<aweStatus_t(aweHandle_t)>& call) {
  aweHandle_t handle = take_idle_handle();
  if (handle == nullptr) {
    if (const aweStatus_t status = aweCreateLenient(&handle)) return {status, false};
    aweSetNanPayloads(handle, 1);
  }
  int usual = 1;
  aweGetNumThreads(handle, &usual);
  const int threads = rule.threads(usual);
  if (threads != usual) aweSetNumThreads(handle, threads);
  const Outcome outcome = outcome_of(handle, in_callers_direction(handle, call));
  if (threads != usual) aweSetNumThreads(handle, usual);
  int exceptions = 0;
  aweTakeFloatExceptions(handle, &exceptions);
  give_back(handle);
  // Last, because a program may trap on these.
  if (exceptions != 0) {
    std::feraiseexcept(((exceptions & AWE_FLOAT_OVERFLOW) != 0 ? FE_OVERFLOW : 0) |
                       ((exceptions & AWE_FLOAT_INVALID) != 0 ? FE_INVALID : 0));
  }
  return outcome;
}

}  // namespace awe::shim

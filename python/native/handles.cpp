#include "python/native/handles.hpp"

#include <algorithm>
#include <vector>

#include "python/native/gil.hpp"
#include "src/support/variables.hpp"

namespace awe::python {
namespace {

using Entry = BorrowedHandle::Entry;

// Idle GPU handles are limited, since each holds device memory. CPU handles share their workspace and
// threads.
constexpr int kMostIdleOnGpu = 2;

// The pool is never destroyed, since a thread may still be multiplying while the process exits.
std::vector<Entry>& idle_handles() {
  static auto* const idle = new std::vector<Entry>;
  return *idle;
}

// True if an idle handle suits a call. A CUDA handle does not survive fork, so a child never uses its
// parent's.
bool serves(const Entry& idle, const Entry& wanted) {
  return idle.wanted == wanted.wanted && idle.device == wanted.device &&
         (idle.process == 0 || idle.process == getpid());
}

void create(Entry& entry) {
  const WithoutGil released;
  // Starting CUDA would take GPU memory and make fork unsafe. So host arrays stay on the CPU, unless the call
  // or AWE_BACKEND asks otherwise.
  check(entry.wanted || variable("AWE_BACKEND").empty()
            ? aweCreateOn(&entry.handle, entry.wanted.value_or(AWE_BACKEND_CPU), entry.device)
            : aweCreate(&entry.handle));
  aweGetPrecision(entry.handle, &entry.precision);
  aweGetNumThreads(entry.handle, &entry.threads);
  aweGetUnit(entry.handle, &entry.unit);
  aweGetRounding(entry.handle, &entry.rounding);
  aweBackend_t backend{};
  aweGetBackend(entry.handle, &backend);
  if (backend == AWE_BACKEND_CPU) return;
  entry.process = getpid();
  // Fix the workspace limit at its present value. It would otherwise grow to half of the free device memory,
  // which the arrays' library could not get back.
  size_t limit = 0;
  aweGetWorkspaceLimit(entry.handle, &limit);
  aweSetWorkspaceLimit(entry.handle, limit);
}

}  // namespace

BorrowedHandle::BorrowedHandle(const Options& options, const Place& place)
    : entry_{place.device == kHost ? options.backend : AWE_BACKEND_CUDA, place.device} {
  if (place.device != kHost && options.backend == AWE_BACKEND_CPU)
    fail(AWE_STATUS_INVALID_VALUE, "backend is 'cpu', and the arrays are on GPU {}", place.device);
  std::vector<Entry>& idle = idle_handles();
  // Prefer the most recently used handle, whose cache has the most recent plans.
  const auto found =
      std::find_if(idle.rbegin(), idle.rend(), [&](const Entry& x) { return serves(x, entry_); });
  if (found != idle.rend()) {
    entry_ = *found;
    idle.erase(std::next(found).base());
  } else {
    create(entry_);
  }
  try {
    check(aweSetPrecision(get(), options.precision.value_or(entry_.precision)));
    check(aweSetNumThreads(get(), options.threads.value_or(entry_.threads)));
    check(aweSetUnit(get(), options.unit.value_or(entry_.unit)));
    check(aweSetRounding(get(), entry_.rounding));
    check(aweSetDirection(get(), options.direction));
    if (place.device != kHost) check(aweSetStream(get(), reinterpret_cast<void*>(place.stream)));
  } catch (...) {
    give_back();
    throw;
  }
}

void BorrowedHandle::give_back() noexcept try {
  std::vector<Entry>& idle = idle_handles();
  if (is_on_gpu() &&
      std::ranges::count_if(idle, [&](const Entry& x) { return serves(x, entry_); }) >= kMostIdleOnGpu) {
    const WithoutGil released;
    aweDestroy(get());
  } else {
    idle.push_back(entry_);
  }
} catch (const std::bad_alloc&) {
  aweDestroy(get());
}

}  // namespace awe::python

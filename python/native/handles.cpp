#include "python/native/handles.hpp"

#include <algorithm>
#include <vector>

#include "python/native/gil.hpp"
#include "src/support/variables.hpp"

namespace awe::python {
namespace {

using Entry = BorrowedHandle::Entry;

// Handles on the CPU share their workspace and threads, but each one on a GPU holds memory of its own.
constexpr int kMostIdleOnGpu = 2;

// Never destroyed, since a thread may multiply while the process exits.
std::vector<Entry>& idle_handles() {
  static auto* const idle = new std::vector<Entry>;
  return *idle;
}

// A CUDA handle does not survive fork, so a child leaves its parent's alone.
bool serves(const Entry& idle, const Entry& wanted) {
  return idle.wanted == wanted.wanted && idle.device == wanted.device &&
         (idle.process == 0 || idle.process == getpid());
}

void create(Entry& entry) {
  const WithoutGil released;
  // Starting CUDA would take a GPU's memory and spoil fork, so host arrays stay on the CPU unless someone
  // asks.
  check(entry.wanted || variable("AWE_BACKEND").empty()
            ? aweCreateOn(&entry.handle, entry.wanted.value_or(AWE_BACKEND_CPU), entry.device)
            : aweCreate(&entry.handle));
  aweGetPrecision(entry.handle, &entry.precision);
  aweGetNumThreads(entry.handle, &entry.threads);
  aweGetUnit(entry.handle, &entry.unit);
  aweBackend_t backend{};
  aweGetBackend(entry.handle, &backend);
  if (backend == AWE_BACKEND_CPU) return;
  entry.process = getpid();
  // The limit would otherwise grow to half of the free memory, which the arrays' library could not get back.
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
  // The last to be used knows the most recent plans.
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

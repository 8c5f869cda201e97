#include "src/routines/gpu_loan.hpp"

#include <pthread.h>

#include <atomic>

#include "src/host/gpu_driver.hpp"
#include "src/routines/gpu_gain.hpp"

namespace awe::routines {
namespace {

// The process's pool of GPU handles, which are created on demand and never destroyed. Each holds device
// memory, so there are only two: enough for one call's copies to overlap another's GEMMs. A third call waits.
class GpuHandles {
 public:
  GpuLoan lend() {
    for (Slot& slot : slots_) {
      if (std::unique_lock lock(slot.mutex, std::try_to_lock); lock) return fill(slot, std::move(lock));
    }
    Slot& slot = slots_[waits_++ % slots_.size()];
    return fill(slot, std::unique_lock(slot.mutex));
  }

  // True if the last attempt to create a handle found no usable GPU. After that, only a call with arguments
  // in GPU memory tries again.
  [[nodiscard]] bool has_failed() const { return has_failed_; }

 private:
  struct Slot {
    std::mutex mutex;
    aweContext* handle = nullptr;
  };

  GpuLoan fill(Slot& slot, std::unique_lock<std::mutex> lock) {
    if (slot.handle == nullptr) {
      auto made = std::make_unique<aweContext>();
      // This does what aweCreateLenient does: it starts CUDA and runs the GPU's self-test.
      apply_environment(*made, /*is_lenient=*/true, {});
      has_failed_ = made->backend->kind() != AWE_BACKEND_CUDA;
      if (has_failed_) return {};
      slot.handle = made.release();
    }
    return {std::move(lock), slot.handle};
  }

  std::array<Slot, 2> slots_;
  std::atomic<size_t> waits_ = 0;
  std::atomic<bool> has_failed_ = false;
};

constinit GpuHandles gpu_handles;

// The child of a fork starts with an empty pool. CUDA handles do not survive fork, and neither do the threads
// that may have held the pool's locks.
[[maybe_unused]] const int forget_gpu_handles =
    pthread_atfork(nullptr, nullptr, [] { new (&gpu_handles) GpuHandles; });

}  // namespace

bool has_gpu_memory(const Routine& x) {
  const host::GpuMemory memory;
  if (!memory.may_exist()) return false;
  const auto is_on_gpu = [&](const Routine::Array& array) {
    if (memory.holds(array.data)) return true;
    const auto* const members = static_cast<const void* const*>(array.data);
    return x.has_pointer_arrays && members != nullptr &&
           std::any_of(members, members + x.batch_count,
                       [&](const void* member) { return memory.holds(member); });
  };
  if (memory.holds(x.alpha) || memory.holds(x.beta)) return true;
  return x.m > 0 && x.n > 0 && (is_on_gpu(x.c) || (x.reads_inputs() && (is_on_gpu(x.a) || is_on_gpu(x.b))));
}

GpuLoan borrow_gpu_if_better(aweContext& on_cpu, const Routine& routine) {
  if (on_cpu.for_level_3 == AWE_BACKEND_CPU || !routine.is_of_level_3()) return {};
  if (has_gpu_memory(routine)) return gpu_handles.lend();
  const bool is_asked_for = on_cpu.for_level_3 == AWE_BACKEND_CUDA;
  // There are two estimates. The first needs nothing of CUDA, and is optimistic since it counts only the
  // copies. The second, made with a GPU handle, uses that GPU's measured rates.
  if (!is_asked_for && !gains_from_gpu(on_cpu, routine, *on_cpu.backend, nullptr)) return {};
  GpuLoan loan = gpu_handles.has_failed() ? GpuLoan{} : gpu_handles.lend();
  if (loan.handle == nullptr || is_asked_for) return loan;
  const bool gains = gains_from_gpu(on_cpu, routine, *on_cpu.backend, loan.handle->backend.get());
  return gains ? std::move(loan) : GpuLoan{};
}

}  // namespace awe::routines

#include "src/routines/gpu_loan.hpp"

#include <pthread.h>

#include <atomic>

#include "src/host/gpu_driver.hpp"
#include "src/routines/gpu_gain.hpp"

namespace awe::routines {
namespace {

// Each handle keeps memory on the device, so there are only two, which lets one call's copies run beside
// another's GEMMs. A third call waits. They are never destroyed.
class GpuHandles {
 public:
  GpuLoan lend() {
    for (Slot& slot : slots_) {
      if (std::unique_lock lock(slot.mutex, std::try_to_lock); lock) return fill(slot, std::move(lock));
    }
    Slot& slot = slots_[waits_++ % slots_.size()];
    return fill(slot, std::unique_lock(slot.mutex));
  }

  // Whether the last attempt to make a handle found no usable GPU. Only a call on the GPU's memory then tries
  // again.
  [[nodiscard]] bool has_failed() const { return has_failed_; }

 private:
  struct Slot {
    std::mutex mutex;
    aweContext* handle = nullptr;
  };

  GpuLoan fill(Slot& slot, std::unique_lock<std::mutex> lock) {
    if (slot.handle == nullptr) {
      auto made = std::make_unique<aweContext>();
      // This is aweCreateLenient: it starts CUDA, and has the GPU tested.
      apply_environment(*made, true, {});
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

// A CUDA handle does not survive fork, and nor does a thread that had borrowed one.
[[maybe_unused]] const int forget_gpu_handles =
    pthread_atfork(nullptr, nullptr, [] { new (&gpu_handles) GpuHandles; });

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

}  // namespace

GpuLoan borrow_gpu_if_better(aweContext& on_cpu, const Routine& routine) {
  if (on_cpu.for_level_3 == AWE_BACKEND_CPU || !routine.is_of_level_3()) return {};
  if (has_gpu_memory(routine)) return gpu_handles.lend();
  const bool is_asked_for = on_cpu.for_level_3 == AWE_BACKEND_CUDA;
  // The first estimate flatters the GPU, and needs nothing of CUDA. The second has its measured rates.
  if (!is_asked_for && !gains_from_gpu(on_cpu, routine, *on_cpu.backend, nullptr)) return {};
  GpuLoan loan = gpu_handles.has_failed() ? GpuLoan{} : gpu_handles.lend();
  if (loan.handle == nullptr || is_asked_for) return loan;
  const bool gains = gains_from_gpu(on_cpu, routine, *on_cpu.backend, loan.handle->backend.get());
  return gains ? std::move(loan) : GpuLoan{};
}

}  // namespace awe::routines

#include "src/cpu/backend.hpp"

#include <atomic>
#include <utility>

#include "src/cpu/executor.hpp"
#include "src/cpu/fp64_climb.hpp"
#include "src/cpu/machine.hpp"
#include "src/cpu/memory.hpp"
#include "src/cpu/stopwatch.hpp"
#include "src/cpu/thread_pool.hpp"
#include "src/support/error.hpp"

namespace awe::cpu {
namespace {

std::atomic<int64_t> living_backends = 0;

const Kernel& kernel_of(const Resources& resources) { return *available_kernels()[resources.cpu_kernel]; }

class CpuPlanes final : public PreparedPlanes {
 public:
  CpuPlanes(const Layout& layout, const Tiling& tiling, int64_t rows)
      : packing(layout.multiplier.packing),
        shelf_(layout.plane[kSideA].bytes, tiling, rows),
        pages_(shelf_.bytes()) {}

  [[nodiscard]] Encoded at(const Step& step) const { return shelf_.at(pages_.data(), step); }

  const Packing packing;

 private:
  PreparedLayout shelf_;
  Pages pages_;
};

class CpuBackend final : public Backend {
 public:
  CpuBackend() { ++living_backends; }
  CpuBackend(const CpuBackend&) = delete;
  CpuBackend& operator=(const CpuBackend&) = delete;
  // A program that has destroyed all its handles is left with nothing of ours.
  ~CpuBackend() override {
    if (--living_backends > 0) return;
    dismiss_workers();
    free_spare_workspace();
  }

  [[nodiscard]] aweBackend_t kind() const override { return AWE_BACKEND_CPU; }

  [[nodiscard]] std::string description(const Resources& resources) const override {
    return fmt::format("CPU, kernel {}, {} thread{}", kernel_name(resources), resources.threads,
                       resources.threads == 1 ? "" : "s");
  }

  [[nodiscard]] const char* kernel_name(const Resources& resources) const override {
    return kernel_of(resources).name;
  }

  [[nodiscard]] const Machine& machine(const Settings& settings, const Resources& resources) override {
    return machine_for(resources.cpu_kernel, settings.wants_a_gpus_unit());
  }

  [[nodiscard]] size_t default_workspace_limit() const override { return kDefaultWorkspaceLimit; }

  [[nodiscard]] Place place_of(const void* /*pointer*/) const override { return {true, nullptr}; }

  void await_stream(const Resources& /*resources*/) override {}

  void fetch(void* to, const void* from, size_t bytes, const Resources& /*resources*/) override {
    memcpy(to, from, bytes);
  }

  StageSeconds run(const Batch& batch, const Plan& plan, const PreparedPlanes* a,
                   const Resources& resources) override {
    if (plan.recipe->method == Method::doubles) return run_in_doubles(batch, plan, resources);
    const Layout layout(*plan.recipe, plan.tiling, kernel_of(resources));
    const auto* prepared = static_cast<const CpuPlanes*>(a);
    if (prepared != nullptr && prepared->packing != layout.multiplier.packing) {
      fail(AWE_STATUS_INVALID_VALUE, "A was prepared for a CPU kernel other than {}", layout.kernel.name);
    }
    const auto bytes = static_cast<size_t>(layout.bytes);
    std::byte* callers = resources.workspace != nullptr ? callers_workspace(resources, bytes) : nullptr;
    const Workspace own(layout.scratch_bytes + (callers != nullptr ? 0 : bytes),
                        callers == nullptr && can_do_with_less(bytes, workspace_limit(resources), resources));
    own.fault_in(layout.threads);
    Executor executor(plan, layout, callers != nullptr ? callers : own.data() + layout.scratch_bytes,
                      own.data(), resources.profiling);
    for (int64_t i = 0; i < batch.count; ++i) {
      for_each_step(batch.member(i), plan.tiling, [&](const Step& step) {
        const std::array operands = {prepared != nullptr ? prepared->at(step) : executor.in_workspace(kSideA),
                                     executor.in_workspace(kSideB)};
        for (const int side : {kSideA, kSideB}) executor.encode(step, side, operands[side]);
        executor.multiply(step, operands);
      });
    }
    if (executor.exceptions() != 0 && !is_floating(batch.member(0).output.type)) report_overflow();
    float_exceptions_ |= executor.exceptions();
    return executor.seconds();
  }

  std::unique_ptr<PreparedPlanes> prepare(const Problem& problem, const Plan& plan,
                                          const Resources& resources) override {
    const Layout layout(*plan.recipe, plan.tiling, kernel_of(resources));
    auto prepared = std::make_unique<CpuPlanes>(layout, plan.tiling, problem.extent[kSideA]);
    const Workspace scratch(layout.scratch_bytes, false);
    Executor executor(plan, layout, nullptr, scratch.data(), false);
    for_each_step(problem, plan.tiling,
                  [&](const Step& step) { executor.encode(step, kSideA, prepared->at(step)); });
    return prepared;
  }

  void synchronize(const Resources& /*resources*/) override {}

  int take_float_exceptions() override { return std::exchange(float_exceptions_, 0); }

 private:
  StageSeconds run_in_doubles(const Batch& batch, const Plan& plan, const Resources& resources) {
    const Tiling& tiling = plan.tiling;
    const Kernel& kernel = kernel_of(resources);
    const ClimbLayout layout(tiling, plan.recipe->parts, *kernel.stages->fp64);
    const auto bytes = static_cast<size_t>(layout.bytes * tiling.threads);
    std::byte* at_hand = bytes <= small_workspace_.size() ? small_workspace_.data() : nullptr;
    if (resources.workspace != nullptr) at_hand = callers_workspace(resources, bytes);
    const Workspace own(at_hand != nullptr ? 0 : bytes,
                        can_do_with_less(bytes, workspace_limit(resources), resources));
    std::atomic<int64_t> nanoseconds = 0;
    {
      const Stopwatch stopwatch(resources.profiling, nanoseconds);
      float_exceptions_ |= climb(batch, tiling, kernel, layout, at_hand != nullptr ? at_hand : own.data());
    }
    return {.multiply = 1e-9 * static_cast<double>(nanoseconds)};
  }

  int float_exceptions_ = 0;
  // Borrowing takes a lock twice, which would be a tenth of a tiny call.
  alignas(64) std::array<std::byte, size_t{12} << 10> small_workspace_;
};

}  // namespace

std::unique_ptr<Backend> make_backend() { return std::make_unique<CpuBackend>(); }

}  // namespace awe::cpu

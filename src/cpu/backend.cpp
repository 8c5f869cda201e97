#include "src/cpu/backend.hpp"

#include <atomic>
#include <utility>

#include "src/cpu/kernel_check.hpp"
#include "src/cpu/planes/plan.hpp"
#include "src/cpu/skinny/plan.hpp"
#include "src/cpu/spares.hpp"
#include "src/cpu/stopwatch.hpp"
#include "src/cpu/thread_pool.hpp"
#include "src/support/error.hpp"

namespace awe::cpu {
namespace {

std::atomic<int64_t> living_backends = 0;

const Kernel& kernel_of(const Resources& resources) { return *available_kernels()[resources.cpu_kernel]; }

struct CpuCopy final : PreparedA {
  explicit CpuCopy(size_t bytes) : pages(bytes) {}

  Pages pages;
};

class CpuBackend final : public Backend {
 public:
  CpuBackend() { ++living_backends; }
  CpuBackend(const CpuBackend&) = delete;
  CpuBackend& operator=(const CpuBackend&) = delete;
  // The last back end releases the workers and the cached memory, so that a program that has destroyed all
  // its handles keeps none of the library's resources.
  ~CpuBackend() override {
    if (--living_backends > 0) return;
    dismiss_workers();
    dismiss_sweeper();
  }

  [[nodiscard]] aweBackend_t kind() const override { return AWE_BACKEND_CPU; }

  [[nodiscard]] std::string description(const Resources& resources) const override {
    std::string text = fmt::format("CPU, kernel {}, {} thread{}", kernel_name(resources), resources.threads,
                                   resources.threads == 1 ? "" : "s");
    for (int i = 0; const Kernel* kernel : available_kernels()) {
      if (has_failed_its_check(i++)) text += fmt::format("; kernel {} failed its check", kernel->name);
    }
    return text;
  }

  [[nodiscard]] const char* kernel_name(const Resources& resources) const override {
    return kernel_of(resources).name;
  }

  [[nodiscard]] const Machine& machine(const Settings& settings, const Resources& resources) override {
    return machine_for(resources.cpu_kernel, settings.wants_a_gpus_unit());
  }

  void check_units(const Settings& /*settings*/) override {
    for (int i = 0; const Kernel* kernel : available_kernels()) {
      if (has_failed_its_check(i++))
        fail(AWE_STATUS_DEVICE_ERROR, "the kernel {} gives wrong results on this CPU", kernel->name);
    }
  }

  [[nodiscard]] size_t default_workspace_limit() const override { return kDefaultWorkspaceLimit; }

  [[nodiscard]] Place place_of(const void* /*pointer*/) const override { return {.is_on_host = true}; }

  void await_stream(const Resources& /*resources*/) override {}

  void fetch(void* to, const void* from, size_t bytes, const Resources& /*resources*/) override {
    memcpy(to, from, bytes);
  }

  StageSeconds run(const Batch& batch, const Plan& plan, const PreparedA* a,
                   const Resources& resources) override {
    Job job(batch, a, resources, workspace_limit(resources), small_workspace_);
    std::atomic<int64_t> nanoseconds = 0;
    const int exceptions = [&] {
      const Stopwatch stopwatch(resources.profiling, nanoseconds);
      return engine_of(plan).run(plan, job);
    }();
    if (exceptions != 0) raise(exceptions, batch);
    return job.seconds.value_or(StageSeconds{.multiply = 1e-9 * static_cast<double>(nanoseconds)});
  }

  std::unique_ptr<PreparedA> prepare(const Problem& problem, const Plan& plan,
                                     const Resources& resources) override {
    return prepare_planes(problem, static_cast<const PlanesPlan&>(plan), kernel_of(resources));
  }

  // The copy is contiguous along K, since the skinny kernels are fastest on that layout.
  CopyOfA copy_a(const Problem& problem, const Plan& /*plan*/, const Resources& resources) override {
    const Operand& a = problem.operands[kSideA];
    const int64_t ld = round_up(problem.depth, 8 / storage_bits(a.type));
    auto copy = std::make_unique<CpuCopy>(problem.extent[kSideA] * ld * storage_bits(a.type) / 8);
    std::byte* const data = copy->pages.data();
    const aweType_t type = type_of_copy(problem, kernel_of(resources));
    copy_by_lines(problem, type, data, ld);
    return {std::move(copy), data, ld, /*is_by_rows=*/true, /*is_flipped=*/type != a.type};
  }

  void synchronize(const Resources& /*resources*/) override {}

  int take_float_exceptions() override { return std::exchange(float_exceptions_, 0); }

 private:
  // Reports an engine's exception flags. Integer overflow is an error, whereas a floating-point exception is
  // only recorded. If this function were inlined, its Problem would add to the stack frame under every
  // engine.
  __attribute__((noinline)) void raise(int exceptions, const Batch& batch) {
    if (batch.member(0).output.action != Action::round) report_overflow();
    float_exceptions_ |= exceptions;
  }

  int float_exceptions_ = 0;
  // The workspace of tiny calls, for which borrowing a Workspace would take a tenth of the time.
  alignas(64) std::array<std::byte, size_t{12} << 10> small_workspace_;
};

}  // namespace

std::unique_ptr<Backend> make_backend() { return std::make_unique<CpuBackend>(); }

}  // namespace awe::cpu

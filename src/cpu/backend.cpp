#include "cpu/backend.hpp"

#include <sys/mman.h>

#include <new>

#include "cpu/executor.hpp"
#include "support/error.hpp"

namespace awe::cpu {
namespace {

class Buffer {
 public:
  // The contents are not kept.
  std::byte* resize(size_t bytes) {
    constexpr size_t kHugePage = size_t{2} << 20;
    data_.reset();
    bytes_ = 0;
    const std::align_val_t alignment{bytes >= kHugePage ? kHugePage : size_t{Carver::kAlignment}};
    data_ = {static_cast<std::byte*>(operator new(bytes, alignment, std::nothrow)), Free{alignment}};
    if (!data_) fail(AWE_STATUS_ALLOC_FAILED, "cannot allocate {} bytes of host memory for planes", bytes);
    bytes_ = bytes;
    // Huge pages keep a block of strips in few TLB entries, and spread evenly over L2.
    if (bytes >= kHugePage) madvise(data_.get(), bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
    return data_.get();
  }

  [[nodiscard]] std::byte* data() const { return data_.get(); }
  [[nodiscard]] size_t size() const { return bytes_; }

 private:
  struct Free {
    std::align_val_t alignment;
    void operator()(std::byte* data) const { operator delete(data, alignment); }
  };

  std::unique_ptr<std::byte, Free> data_{nullptr, Free{}};
  size_t bytes_ = 0;
};

class CpuPlanes final : public PreparedPlanes {
 public:
  CpuPlanes(const Layout& layout, const Tiling& tiling, int64_t rows)
      : packing(layout.method.packing), shelf_(layout.plane[kSideA].bytes, tiling, rows) {
    buffer_.resize(shelf_.bytes());
  }

  [[nodiscard]] Encoded at(const Step& step) const { return shelf_.at(buffer_.data(), step); }

  const Packing packing;

 private:
  PreparedLayout shelf_;
  Buffer buffer_;
};

class CpuBackend final : public Backend {
 public:
  [[nodiscard]] aweBackend_t kind() const override { return AWE_BACKEND_CPU; }

  [[nodiscard]] std::string description(const Resources& resources) const override {
    return fmt::format("CPU, kernel {}, {} thread{}", kernel_name(resources), resources.threads,
                       resources.threads == 1 ? "" : "s");
  }

  [[nodiscard]] const char* kernel_name(const Resources& resources) const override {
    return available_kernels()[resources.cpu_kernel]->name;
  }

  [[nodiscard]] Machine machine(const Request& request, const Resources& resources) override {
    return cpu_machine(request.wants_fp4(), available_kernels()[resources.cpu_kernel]->packing.holds_words);
  }

  [[nodiscard]] size_t default_workspace_limit() const override { return size_t{512} << 20; }

  [[nodiscard]] int64_t workspace_bytes(const Recipe& recipe, const Tiling& tiling,
                                        const Resources& resources) const override {
    return Layout(recipe, tiling, resources).bytes;
  }

  [[nodiscard]] Place place_of(const void* /*pointer*/) const override { return {true, nullptr}; }

  void await_stream(const Resources& /*resources*/) override {}

  void fetch(void* to, const void* from, size_t bytes, const Resources& /*resources*/) override {
    memcpy(to, from, bytes);
  }

  StageSeconds run(const Batch& batch, const Plan& plan, const PreparedPlanes* a,
                   const Resources& resources) override {
    const Layout layout(*plan.recipe, plan.tiling, resources);
    const auto* prepared = static_cast<const CpuPlanes*>(a);
    if (prepared != nullptr && prepared->packing != layout.method.packing) {
      fail(AWE_STATUS_INVALID_VALUE, "A was prepared for a CPU kernel other than {}", layout.kernel.name);
    }
    Executor executor(plan, layout, workspace(layout.bytes, resources), pool_, resources.profiling);
    for (int64_t i = 0; i < batch.count; ++i) {
      for_each_step(batch.member(i), plan.tiling, [&](const Step& step) {
        const std::array operands = {prepared != nullptr ? prepared->at(step) : executor.in_workspace(kSideA),
                                     executor.in_workspace(kSideB)};
        for (const int side : {kSideA, kSideB}) executor.encode(step, side, operands[side]);
        executor.multiply(step, operands);
      });
    }
    if (executor.overflowed()) report_overflow();
    return executor.seconds();
  }

  std::unique_ptr<PreparedPlanes> prepare(const Problem& problem, const Plan& plan,
                                          const Resources& resources) override {
    const Layout layout(*plan.recipe, plan.tiling, resources);
    auto prepared = std::make_unique<CpuPlanes>(layout, plan.tiling, problem.extent[kSideA]);
    Executor executor(plan, layout, nullptr, pool_, false);
    for_each_step(problem, plan.tiling,
                  [&](const Step& step) { executor.encode(step, kSideA, prepared->at(step)); });
    return prepared;
  }

  void synchronize(const Resources& /*resources*/) override {}

 private:
  std::byte* workspace(size_t bytes, const Resources& resources) {
    if (resources.workspace != nullptr) return callers_workspace(resources, bytes);
    const bool exceeds_limit = own_.size() > std::max(bytes, workspace_limit(resources));
    return own_.size() < bytes || exceeds_limit ? own_.resize(bytes) : own_.data();
  }

  Buffer own_;
  ThreadPool pool_;
};

}  // namespace

std::unique_ptr<Backend> make_backend() { return std::make_unique<CpuBackend>(); }

}  // namespace awe::cpu

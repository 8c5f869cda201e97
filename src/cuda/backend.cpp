// The plug-in: a handle's device, memory and order of calls.
#include "plan/backend.hpp"

#include "cuda/executor.hpp"
#include "cuda/probe.hpp"
#include "cuda/staging.hpp"

namespace awe::cuda {
namespace {

class DevicePlanes final : public PreparedPlanes {
 public:
  DevicePlanes(int owner, const Plan& plan, int64_t rows)
      : device(owner),
        shelf_(GpuLayout(*plan.recipe, plan.tiling).planes_bytes[kSideA], plan.tiling, rows),
        rows_(plan.tiling.tile[kSideA]),
        buffer_(shelf_.bytes()) {}

  // The step counts its tiles from `first_row`.
  [[nodiscard]] Encoded at(Step step, int64_t first_row) const {
    step.row_tile += first_row / rows_;
    return shelf_.at(buffer_.data(), step);
  }

  const int device;

 private:
  PreparedLayout shelf_;
  int64_t rows_;
  Buffer buffer_;
};

// The library's own workspace. A graph holds the addresses that it captured, so those are kept to the end.
class Workspace {
 public:
  std::byte* get(size_t bytes, size_t limit, bool is_captured) {
    if (current_.size() < bytes ||
        (current_.size() > greater(bytes, limit) && !is_in_a_graph_ && !is_captured)) {
      // Freeing waits for the device, which a capture forbids.
      if (is_in_a_graph_ || is_captured) retired_.push_back(std::move(current_));
      current_ = {};
      is_in_a_graph_ = false;
      current_ = Buffer(bytes);
    }
    is_in_a_graph_ |= is_captured;
    return current_.data();
  }

 private:
  Buffer current_;
  bool is_in_a_graph_ = false;
  std::vector<Buffer> retired_;
};

class CudaBackend final : public Backend {
 public:
  // The device is current.
  explicit CudaBackend(int device)
      : device_(device), matmul_(device), findings_(probe(device, matmul_, own_stream_.get())) {
    if (findings_->machine.unit(Format::fp4).rate == 0 && findings_->machine.unit(Format::int8).rate == 0) {
      fail(AWE_STATUS_DEVICE_ERROR, "the GPU has no exact unit: {}", findings_->report);
    }
    to_completion(own_stream_.get(), [&] { fill(flags_.data(), 0, flags_.size(), own_stream_.get()); });
  }

  [[nodiscard]] aweBackend_t kind() const override { return AWE_BACKEND_CUDA; }
  [[nodiscard]] std::string description(const Resources& /*resources*/) const override {
    return fmt::format("GPU {}, {}", device_, findings_->report);
  }
  [[nodiscard]] const char* kernel_name(const Resources& /*resources*/) const override { return "cuBLASLt"; }
  [[nodiscard]] Machine machine(bool /*wants_fp4*/, const Resources& /*resources*/) const override {
    return findings_->machine;
  }
  [[nodiscard]] size_t default_workspace_limit() const override { return findings_->default_workspace; }

  [[nodiscard]] int64_t workspace_bytes(const Recipe& recipe, const Tiling& tiling,
                                        const Resources& /*resources*/) const override {
    return GpuLayout(recipe, tiling).bytes;
  }

  [[nodiscard]] bool is_on_host(const void* pointer) const override {
    cudaPointerAttributes attributes{};
    check(cudaPointerGetAttributes(&attributes, pointer), "cudaPointerGetAttributes");
    if (attributes.type == cudaMemoryTypeDevice && attributes.device != device_) {
      fail(AWE_STATUS_INVALID_VALUE, "the pointer {} is on device {}, and the handle is on device {}",
           pointer, attributes.device, device_);
    }
    return attributes.type != cudaMemoryTypeDevice && attributes.type != cudaMemoryTypeManaged;
  }

  void fetch(void* to, const void* from, size_t bytes, const Resources& resources) override {
    if (is_on_host(from)) return void(memcpy(to, from, bytes));
    const DeviceScope scope(device_);
    auto* stream = static_cast<cudaStream_t>(resources.stream);
    if (is_capturing(stream))
      fail(AWE_STATUS_NOT_SUPPORTED,
           "a captured call cannot read a scalar or an array of pointers from the device");
    to_completion(stream, [&] { copy(to, from, bytes, stream); });
  }

  StageSeconds run(const Batch& batch, const Plan& plan, const PreparedPlanes* a,
                   const Resources& resources) override {
    const auto* prepared = static_cast<const DevicePlanes*>(a);
    if (prepared != nullptr && prepared->device != device_)
      fail(AWE_STATUS_INVALID_VALUE, "A was prepared on device {}, and the handle is on device {}",
           prepared->device, device_);
    const std::array reads = {prepared == nullptr, true};
    bool waits = false;
    for (int64_t i = 0; i < batch.count && !waits; ++i) waits = host_arrays(batch.member(i), reads).any();
    submit(plan, resources, waits, true, [&](Executor& executor) {
      check_ranges(batch, reads, waits, executor);
      for (int64_t i = 0; i < batch.count; ++i) {
        const Problem problem = batch.member(i);
        const auto multiply = [&](const Problem& tile, int64_t first_row) {
          for_each_step(tile, plan.tiling, [&](const Step& step) {
            const std::array operands = {
                prepared != nullptr ? prepared->at(step, first_row) : executor.in_workspace(kSideA),
                executor.in_workspace(kSideB)};
            for (const int side : {kSideA, kSideB}) executor.encode(step, side, operands[side]);
            executor.multiply(step, operands);
          });
        };
        stager_.run(problem, waits ? host_arrays(problem, reads) : HostArrays{}, workspace_limit(resources),
                    prepared != nullptr ? plan.tiling.tile[kSideA] : 0, executor.stream, std::cref(multiply));
      }
    });
    return {};
  }

  std::unique_ptr<PreparedPlanes> prepare(const Problem& problem, const Plan& plan,
                                          const Resources& resources) override {
    std::unique_ptr<DevicePlanes> prepared;
    Problem only_a = problem;
    only_a.output.alpha.integer = 1;
    submit(plan, resources, true, false, [&](Executor& executor) {
      check_ranges({1, [&](int64_t) { return only_a; }}, {true, false}, true, executor);
      prepared = std::make_unique<DevicePlanes>(device_, plan, problem.extent[kSideA]);
      stager_.run(only_a, {{is_on_host(problem.operands[kSideA].data), false}}, workspace_limit(resources),
                  plan.tiling.tile[kSideA], executor.stream, [&](const Problem& tile, int64_t first_row) {
                    for_each_step(tile, plan.tiling, [&](const Step& step) {
                      executor.encode(step, kSideA, prepared->at(step, first_row));
                    });
                  });
    });
    return prepared;
  }

  void synchronize(const Resources& resources) override {
    const DeviceScope scope(device_);
    auto* stream = static_cast<cudaStream_t>(resources.stream);
    if (is_capturing(stream)) fail(AWE_STATUS_NOT_SUPPORTED, "the handle's stream is being captured");
    follow_last_call(stream);
    report(flags_.data<Flags>() + kOfAsynchronousCalls, stream);
  }

 private:
  // A call that waits reports its own data alone, and leaves earlier calls' flags to aweSynchronize.
  static constexpr int kOfAsynchronousCalls = 0, kOfThisCall = 1;

  [[nodiscard]] HostArrays host_arrays(const Problem& problem, const std::array<bool, 2>& reads) const {
    HostArrays host{.output = is_on_host(problem.output.data)};
    for (const int side : {kSideA, kSideB})
      host.inputs[side] = reads[side] && problem.depth > 0 && is_on_host(problem.operands[side].data);
    return host;
  }

  // Calls share the workspace, so one on another stream must wait for the last.
  void follow_last_call(cudaStream_t stream) {
    if (last_stream_ && *last_stream_ != stream)
      check(cudaStreamWaitEvent(stream, last_call_.get(), 0), "cudaStreamWaitEvent");
  }

  template <class Work>
  void submit(const Plan& plan, const Resources& resources, bool waits, bool needs_workspace,
              const Work& work) {
    const DeviceScope scope(device_);
    auto* stream = static_cast<cudaStream_t>(resources.stream);
    const bool is_captured = is_capturing(stream);
    if (is_captured && waits)
      fail(AWE_STATUS_NOT_SUPPORTED,
           "a call on host arrays, or one that prepares an operand, cannot be captured");
    const DeviceRecipe& recipe =
        recipes_.try_emplace(plan.recipe.get(), plan.recipe, own_stream_.get()).first->second;
    Executor executor{*plan.recipe,
                      recipe,
                      {*plan.recipe, plan.tiling},
                      nullptr,
                      matmul_,
                      stream,
                      flags_.data<Flags>() + (waits ? kOfThisCall : kOfAsynchronousCalls),
                      false};
    if (needs_workspace) {
      executor.workspace =
          resources.workspace != nullptr
              ? callers_workspace(resources, executor.layout.bytes)
              : workspace_.get(executor.layout.bytes, workspace_limit(resources), is_captured);
    }
    if (is_captured) return work(executor);
    follow_last_call(stream);
    if (waits) {
      to_completion(stream, [&] {
        fill(executor.flags, 0, sizeof(Flags), stream);
        work(executor);
      });
      return report(executor.flags, stream);
    }
    try {
      work(executor);
      check(cudaEventRecord(last_call_.get(), stream), "cudaEventRecord");
      last_stream_ = stream;
    } catch (...) {
      cudaStreamSynchronize(stream);  // no event covers what was queued
      throw;
    }
  }

  // The whole batch is checked before any of C is written.
  void check_ranges(const Batch& batch, const std::array<bool, 2>& reads, bool waits, Executor& executor) {
    for (int64_t i = 0; i < batch.count; ++i) {
      const Problem problem = batch.member(i);
      for (const int side : {kSideA, kSideB}) {
        const Operand& x = problem.operands[side];
        if (!reads[side] || problem.depth == 0 || is_floating(x.type) ||
            x.range.bits == storage_bits(x.type) || is_on_host(x.data))
          continue;
        if (!executor.may_be_refused) fill(&executor.flags->refused, 0, sizeof(int32_t), executor.stream);
        executor.may_be_refused = true;
        check(check_range({x, problem.extent[side], problem.depth, problem.output, executor.flags},
                          executor.stream),
              "the range kernel");
      }
    }
    if (waits && executor.may_be_refused) report(executor.flags, executor.stream);
  }

  // Waits, and throws what the flags say, once.
  static void report(Flags* on_device, cudaStream_t stream) {
    Flags flags{};
    to_completion(stream, [&] {
      copy(&flags, on_device, sizeof flags, stream);
      fill(on_device, 0, sizeof flags, stream);
    });
    if (flags.out_of_range != 0)
      fail(AWE_STATUS_OUT_OF_RANGE,
           "an element of A or B on the device is outside its declared range; that call left C alone");
    if (flags.overflow != 0) report_overflow();
  }

  int device_;
  Stream own_stream_ = make_stream();
  Event last_call_ = make_event(cudaEventDisableTiming);
  std::optional<cudaStream_t> last_stream_;
  Matmul matmul_;
  std::shared_ptr<const Findings> findings_;
  Buffer flags_{2 * sizeof(Flags)};
  std::map<const Recipe*, DeviceRecipe> recipes_;
  Workspace workspace_;
  Stager stager_;
};

}  // namespace
}  // namespace awe::cuda

extern "C" __attribute__((visibility("default"))) awe::CreateBackend aweCreateCudaBackend;

awe::Backend* aweCreateCudaBackend(int version, std::string* reason) {
  using awe::cuda::check;
  try {
    if (version != AWE_VERSION)
      awe::fail(AWE_STATUS_DEVICE_ERROR, "the plug-in is version {}, and the library {}", AWE_VERSION,
                version);
    int count = 0;
    check(cudaGetDeviceCount(&count), "cudaGetDeviceCount");
    if (count == 0) awe::fail(AWE_STATUS_DEVICE_ERROR, "there is no CUDA device");
    int device = 0;
    check(cudaGetDevice(&device), "cudaGetDevice");
    const awe::cuda::DeviceScope scope(device);
    return new awe::cuda::CudaBackend(device);
  } catch (const awe::Error& error) {
    *reason = error.what();
    return nullptr;
  }
}

// The CUDA plug-in's entry point, and its implementation of Backend. Each handle on a GPU has one
// CudaBackend.
#include "src/backend/backend.hpp"

#include "src/cuda/call_queue.hpp"
#include "src/cuda/imports.hpp"
#include "src/cuda/planes/executor.hpp"
#include "src/cuda/probe.hpp"
#include "src/cuda/sampler.hpp"
#include "src/gpu/machines.hpp"

namespace awe::cuda {
namespace {

class CudaBackend final : public Backend {
 public:
  // `context` must be current on the calling thread.
  CudaBackend(const Context& context, const Settings& settings, const Referee& referee)
      : context_(context),
        probe_(context, referee, own_stream_.get()),
        queue_(context, probe_.matmul(), own_stream_.get()) {
    // Only the units that the settings may use are probed at first. If none of them works, the default units
    // are probed too, to learn whether this GPU is of any use.
    const auto has_a_unit = [&](const Settings& wanted) {
      const Machine& found = probe_.machine(wanted);
      return std::ranges::any_of(kPlannedUnits,
                                 [&](const auto& planned) { return found.unit(planned.second).rate > 0; });
    };
    if (!has_a_unit(settings) && !has_a_unit({}))
      fail(AWE_STATUS_DEVICE_ERROR, "the GPU has no exact unit: {}", probe_.report());
  }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;
  ~CudaBackend() override { until_destroyed_.emplace(context_, std::nothrow); }

  [[nodiscard]] aweBackend_t kind() const override { return AWE_BACKEND_CUDA; }
  [[nodiscard]] std::string description(const Resources& /*resources*/) const override {
    return fmt::format("GPU {}, {}", context_.device, probe_.report());
  }
  [[nodiscard]] const char* kernel_name(const Resources& /*resources*/) const override { return "cuBLASLt"; }
  [[nodiscard]] const Machine& machine(const Settings& settings, const Resources& /*resources*/) override {
    return probe_.machine(settings);
  }
  void check_units(const Settings& settings) override { probe_.check_units(settings); }
  [[nodiscard]] size_t default_workspace_limit() const override { return default_limit_; }

  // Memory that this handle already holds counts as free. Otherwise each call would lower the limit of the
  // next.
  bool review_memory() override {
    const ContextScope scope(context_);
    const size_t limit = roomy_workspace_limit(free_memory() + queue_.held_bytes(), probe_.device_memory());
    return std::exchange(default_limit_, limit) != limit;
  }

  [[nodiscard]] Place place_of(const void* pointer) const override {
    const ContextScope scope(context_);
    return cuda::place_of(pointer, context_);
  }

  void await_stream(const Resources& resources) override {
    const ContextScope scope(context_);
    if (const auto stream = queue_.stream_after_calls(resources)) wait_for(*stream);
  }

  void fetch(void* to, const void* from, size_t bytes, const Resources& resources) override {
    const ContextScope scope(context_);
    const Place place = cuda::place_of(from, context_);
    const std::optional<cudaStream_t> stream = queue_.stream_after_calls(resources);
    // During a capture only pageable memory may be read, since the graph could change any other memory on
    // each launch.
    if (!stream && place.for_device != nullptr)
      fail(AWE_STATUS_NOT_SUPPORTED,
           "a captured call cannot read from the device a scalar, an array of pointers, or the matrices of a "
           "wide "
           "or partial product");
    if (!place.is_on_host && stream) return to_completion(*stream, [&] { copy(to, from, bytes, *stream); });
    if (stream) wait_for(*stream);
    memcpy(to, from, bytes);
  }

  StageSeconds run(const Batch& batch, const Plan& plan, const PreparedA* a,
                   const Resources& resources) override {
    const auto* prepared = static_cast<const DeviceA*>(a);
    if (prepared != nullptr && prepared->context.device != context_.device)
      fail(AWE_STATUS_INVALID_VALUE, "A was prepared on device {}, and the handle is on device {}",
           prepared->context.device, context_.device);
    const ContextScope scope(context_);
    return queue_.run({batch, as_gpu(plan), prepared}, resources, workspace_limit(resources),
                      usual_workspace_limit(resources));
  }

  std::unique_ptr<PreparedA> prepare(const Problem& problem, const Plan& plan,
                                     const Resources& resources) override {
    const ContextScope scope(context_);
    stream_for_preparing(resources);
    const int64_t step_bytes = gpu::PlanesLayout(*plan.recipe, as_planes(plan)).planes_bytes[kSideA];
    auto prepared =
        std::make_unique<DeviceA>(context_, PreparedLayout(step_bytes, plan.tiling, problem.extent[kSideA]));
    check_and_encode(problem, plan, *prepared, resources);
    return prepared;
  }

  // The copy keeps the caller's storage order, because the kernels without planes read either order.
  CopyOfA copy_a(const Problem& problem, const Plan& plan, const Resources& resources) override {
    const ContextScope scope(context_);
    cudaStream_t stream = stream_for_preparing(resources);
    Problem copied = problem;
    Operand& a = copied.operands[kSideA];
    const bool along = runs_along_depth(a);
    const int64_t length = along ? problem.depth : problem.extent[kSideA];
    const int64_t runs = along ? problem.extent[kSideA] : problem.depth;
    int64_t& ld = along ? a.line_stride : a.depth_stride;
    const Runs from{a.data, 0, ld};
    ld = min(ld, gpu::staged_ld(a.type, length) + (has_half_bytes(a.type) ? ld % 2 : 0));
    auto copy =
        std::make_unique<DeviceA>(context_, ceil_div(((runs - 1) * ld + length) * storage_bits(a.type), 8));
    a.data = copy->data();
    to_completion(stream, [&] { copy_runs({a.data, 0, ld}, from, a.type, length, runs, stream); });
    check_and_encode(copied, plan, *copy, resources);
    // A single row that is stored by columns with ld = 1 is also contiguous along K, but is not stored by
    // rows.
    return {std::move(copy), a.data, ld, along && ld >= length};
  }

  void reserve(const Batch& batch, const Plan& plan, const Resources& resources) override {
    const ContextScope scope(context_);
    queue_.run({.batch = batch, .plan = as_gpu(plan), .purpose = Task::Purpose::reserve}, resources,
               workspace_limit(resources), usual_workspace_limit(resources));
  }

  bool start_sample(const Batch& batch, int count, const SampleTag& tag, bool waits,
                    const Resources& resources) override {
    const ContextScope scope(context_);
    const auto stream = queue_.stream_after_calls(resources);
    if (stream) sampler_.start(batch, count, tag, waits, *stream);
    return stream.has_value();
  }

  std::vector<Sample> take_samples() override {
    const ContextScope scope(context_);
    return sampler_.take();
  }

  void* buffer_for(Copy purpose, size_t bytes, const Resources& resources) override {
    const ContextScope scope(context_);
    return queue_.buffer_for(purpose, bytes, resources, usual_workspace_limit(resources));
  }

  void queue_pass(const Pass& pass, const Resources& resources) override {
    const ContextScope scope(context_);
    queue_.run(pass, resources);
  }

  void send(void* to, const void* from_host, size_t bytes, const Resources& resources) override {
    const ContextScope scope(context_);
    cudaStream_t stream = eager_stream(resources, "on host arrays");
    to_completion(stream, [&] { copy(to, from_host, bytes, stream); });
  }

  void synchronize(const Resources& resources) override {
    const ContextScope scope(context_);
    queue_.synchronize(resources);
  }

  int take_float_exceptions() override { return queue_.take_float_exceptions(); }

 private:
  // Returns the call's stream, ordered after the handle's earlier calls. Throws NOT_SUPPORTED during a
  // capture.
  cudaStream_t eager_stream(const Resources& resources, const char* kind_of_call) {
    const std::optional<cudaStream_t> stream = queue_.stream_after_calls(resources);
    if (!stream) fail(AWE_STATUS_NOT_SUPPORTED, "a call {} cannot be captured", kind_of_call);
    return *stream;
  }

  // Refuses a capture before A's memory is allocated, because freeing that memory again would disturb the
  // capture.
  cudaStream_t stream_for_preparing(const Resources& resources) {
    return eager_stream(resources, "that prepares an operand");
  }

  void check_and_encode(Problem only_a, const Plan& plan, const DeviceA& into, const Resources& resources) {
    only_a.output.alpha.integer = 1;
    const Batch batch{1, [&](int64_t) { return only_a; }, {is_on_host(only_a.operands[kSideA].data)}};
    queue_.run({batch, as_gpu(plan), &into, Task::Purpose::prepare}, resources, workspace_limit(resources),
               usual_workspace_limit(resources));
  }

  Context context_;
  // Any thread may destroy a handle, so the destructor makes the context current through this scope. It is
  // declared before the members that need the context, and so outlives them.
  std::optional<ContextScope> until_destroyed_;
  Stream own_stream_ = make_stream();
  Probe probe_;
  CallQueue queue_;
  Sampler sampler_;
  size_t default_limit_ = modest_workspace_limit(probe_.device_memory());
};

}  // namespace
}  // namespace awe::cuda

extern "C" __attribute__((visibility("default"))) awe::CreateBackend aweCreateCudaBackend;

awe::Backend* aweCreateCudaBackend(int version, awe::NoGpu* why, int device, const awe::Settings& settings,
                                   const awe::Referee& referee) {
  awe::prepare_unwinder();
  bool has_cuda = false;
  try {
    if (version != AWE_VERSION)
      awe::fail(AWE_STATUS_DEVICE_ERROR, "the plug-in is version {}, and the library {}", AWE_VERSION,
                version);
    awe::cuda::check_imports();
    has_cuda = true;
    const auto context = awe::cuda::Context::of_device(device);
    const awe::cuda::ContextScope scope(context);
    return new awe::cuda::CudaBackend(context, settings, referee);
  } catch (const awe::Error& error) {
    *why = {error.what(), has_cuda && awe::cuda::has_no_gpu()};
    return nullptr;
  }
}

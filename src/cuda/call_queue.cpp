#include "src/cuda/call_queue.hpp"

namespace awe::cuda {
namespace {

// A call that waits reports its own data alone, and leaves earlier calls' flags to aweSynchronize.
constexpr int kOfAsynchronousCalls = 0, kOfThisCall = 1;

// The lengths that occur when each of `wholes` is cut to a length: that length, and what is left over.
std::set<int64_t> lengths_after_cut(const std::set<int64_t>& wholes, int64_t length) {
  std::set<int64_t> lengths;
  for (const int64_t whole : wholes)
    lengths.insert({lesser(whole, length), whole % greater<int64_t>(length, 1)});
  lengths.erase(0);
  return lengths;
}

}  // namespace

DevicePlanes::DevicePlanes(const Context& owner, const Plan& plan, int64_t rows)
    : context(owner),
      shelf_(GpuLayout(*plan.recipe, plan.tiling).planes_bytes[kSideA], plan.tiling, rows),
      rows_(plan.tiling.tile[kSideA]),
      buffer_(shelf_.bytes()) {}

DevicePlanes::~DevicePlanes() {
  const ContextScope scope(context, std::nothrow);
  buffer_ = {};
}

Encoded DevicePlanes::at(Step step, int64_t first_row) const {
  step.row_tile += first_row / rows_;
  return shelf_.at(buffer_.data(), step);
}

// One call: where its arrays are, what it needs, and its steps.
class CallQueue::Submission {
 public:
  Submission(const Task& task, const Context& context, size_t limit) : task_(task) {
    const int64_t row_multiple = task.planes != nullptr ? task.plan.tiling.tile[kSideA] : 0;
    for (int64_t i = 0; i < task.batch.count; ++i) {
      const Problem problem = task.batch.member(i);
      const auto is_on_host = [&](const void* array) { return place_of(array, context).is_on_host; };
      HostArrays host{.output = !task.only_prepares && is_on_host(problem.output.data)};
      for (const int side : {kSideA, kSideB})
        host.inputs[side] = task.reads(side) && problem.depth > 0 && is_on_host(problem.operands[side].data);
      hosts_.push_back(host);
      if (!layouts_.contains(host)) layouts_.emplace(host, fit_staging(problem, host, limit, row_multiple));
    }
  }

  [[nodiscard]] bool waits() const {
    return task_.only_prepares || std::ranges::any_of(hosts_, &HostArrays::any);
  }

  [[nodiscard]] size_t staging_bytes() const {
    int64_t bytes = 0;
    for (const auto& [host, layout] : layouts_) bytes = greater(bytes, layout.bytes);
    return bytes;
  }

  // Staging cuts the problem, and the plan cuts each of those tiles again.
  [[nodiscard]] std::vector<MatmulShape> matmul_shapes() const {
    if (task_.only_prepares) return {};
    const Problem problem = task_.batch.member(0);
    const Tiling& tiling = task_.plan.tiling;
    std::set<MatmulShape> shapes;
    for (const auto& [host, layout] : layouts_) {
      const auto lengths = [&, &staged = layout.tile](int side) {
        return lengths_after_cut(lengths_after_cut({problem.extent[side]}, staged[side]), tiling.tile[side]);
      };
      for (const int64_t rows : lengths(kSideA)) {
        for (const int64_t columns : lengths(kSideB)) {
          for (const int64_t depth : lengths_after_cut({problem.depth}, tiling.segment)) {
            for (const Accumulator& accumulator : task_.plan.recipe->accumulators)
              shapes.insert(shape_of(accumulator, rows, columns, depth));
          }
        }
      }
    }
    return {shapes.begin(), shapes.end()};
  }

  // The whole batch is checked before any of C is written. The caller has checked what is on the host.
  void check_ranges(Executor& executor) const {
    for (int64_t i = 0; i < task_.batch.count; ++i) {
      for (const int side : {kSideA, kSideB}) {
        if (task_.reads(side) && !hosts_[i].inputs[side]) executor.check_range(task_.batch.member(i), side);
      }
    }
  }

  void queue(Executor& executor, std::byte* staging) const {
    const auto queue_tile = [&](const Problem& tile, int64_t first_row) {
      for_each_step(tile, task_.plan.tiling, [&](const Step& step) {
        const Encoded a =
            task_.planes != nullptr ? task_.planes->at(step, first_row) : executor.in_workspace(kSideA);
        executor.encode(step, kSideA, a);
        if (task_.only_prepares) return;
        executor.encode(step, kSideB, executor.in_workspace(kSideB));
        executor.multiply(step, {a, executor.in_workspace(kSideB)});
      });
    };
    for (int64_t i = 0; i < task_.batch.count; ++i)
      for_each_staged_tile(task_.batch.member(i), layouts_.at(hosts_[i]), staging, executor.stream,
                           std::cref(queue_tile));
  }

 private:
  const Task& task_;
  std::vector<HostArrays> hosts_;  // of each member
  std::map<HostArrays, StagingLayout> layouts_;
};

CallQueue::CallQueue(const Context& context, CheckedMatmul& matmul, cudaStream_t own_stream)
    : context_(context),
      matmul_(matmul),
      own_stream_(own_stream),
      scratch_(context),
      flags_(std::make_shared<const Buffer>(2 * sizeof(Flags))) {
  to_completion(own_stream, [&] { fill(flags_->data(), 0, flags_->size(), own_stream); });
}

CallQueue::~CallQueue() { scratch_.free_abandoned(); }

void CallQueue::run(const Task& task, const Resources& resources, size_t limit, size_t usual_limit) {
  const Submission submission(task, context_, limit);
  const bool waits = submission.waits();
  cudaStream_t stream = usable_stream(resources);
  const std::optional<Capture> capture = capture_of(stream);
  if (capture && waits) fail(AWE_STATUS_NOT_SUPPORTED, "a call on host arrays cannot be captured");
  if (!capture) scratch_.free_abandoned();
  const std::shared_ptr<Scratch> of_graph = capture ? scratch_.of_capture(*capture) : nullptr;
  Scratch& scratch = capture ? *of_graph : scratch_.of_eager_calls();

  const auto reserve = [&](Scratch::Region region, size_t bytes) {
    return scratch.reserve(region, bytes, {usual_limit, can_do_with_less(bytes, limit, resources)});
  };
  const GpuLayout layout(*task.plan.recipe, task.plan.tiling);
  const size_t bytes = task.only_prepares ? 0 : layout.bytes;
  // The caller's workspace is for eager calls, which a graph may overlap.
  std::byte* workspace = resources.workspace != nullptr && !capture ? callers_workspace(resources, bytes)
                                                                    : reserve(Scratch::kWorkspace, bytes);
  std::byte* staging = reserve(Scratch::kStaging, submission.staging_bytes());
  // The word that says a call is refused, and behind it cuBLASLt's own workspace.
  std::byte* control = scratch.reserve(
      Scratch::kControl, Carver::kAlignment + matmul_.prepare(submission.matmul_shapes(), !capture));
  const std::shared_ptr<const DeviceRecipe> recipe = on_device(task.plan.recipe);
  scratch.keep(recipe);
  scratch.keep(flags_);
  Executor executor{*task.plan.recipe,
                    *recipe,
                    layout,
                    workspace,
                    control + Carver::kAlignment,
                    matmul_,
                    stream,
                    flags_->data<Flags>() + (waits ? kOfThisCall : kOfAsynchronousCalls),
                    reinterpret_cast<int32_t*>(control)};

  scratch.follow_last_call(stream);
  // Nothing of a call that fails may run after it has returned, or beside the next one.
  const auto give_up = [&](aweStatus_t status, const char* message) {
    if (capture) {
      scratch.end_call(stream);
    } else {
      cudaStreamSynchronize(stream);
    }
    throw Error(status, message, executor.has_written);
  };
  try {
    if (waits) fill(executor.flags, 0, sizeof(Flags), stream);
    submission.check_ranges(executor);
    if (waits && executor.has_checked_a_range) report(executor.flags, stream);
    submission.queue(executor, staging);
    if (waits) return report(executor.flags, stream);
    scratch.end_call(stream);
  } catch (const Error& error) {
    give_up(error.status(), error.what());
  } catch (const std::bad_alloc&) {
    give_up(AWE_STATUS_ALLOC_FAILED, "out of host memory");
  }
}

std::optional<cudaStream_t> CallQueue::stream_after_calls(const Resources& resources) {
  cudaStream_t stream = usable_stream(resources);
  if (capture_of(stream)) return std::nullopt;
  scratch_.of_eager_calls().follow_last_call(stream);
  return stream;
}

void CallQueue::synchronize(const Resources& resources) {
  const std::optional<cudaStream_t> stream = stream_after_calls(resources);
  if (!stream) fail(AWE_STATUS_NOT_SUPPORTED, "the handle's stream is being captured");
  report(flags_->data<Flags>() + kOfAsynchronousCalls, *stream);
}

// A graph may set a flag meanwhile, so only those seen are cleared.
void CallQueue::report(Flags* on_device, cudaStream_t stream) {
  Flags flags{};
  to_completion(stream, [&] { copy(&flags, on_device, sizeof flags, stream); });
  for (const auto flag :
       {&Flags::out_of_range, &Flags::overflow, &Flags::float_overflow, &Flags::float_invalid}) {
    if (flags.*flag != 0)
      to_completion(stream, [&] { fill(&(on_device->*flag), 0, sizeof(int32_t), stream); });
  }
  if (flags.float_overflow != 0) float_exceptions_ |= AWE_FLOAT_OVERFLOW;
  if (flags.float_invalid != 0) float_exceptions_ |= AWE_FLOAT_INVALID;
  if (flags.out_of_range != 0)
    fail(AWE_STATUS_OUT_OF_RANGE,
         "an element of A or B on the device is outside its declared range; that call left C alone");
  if (flags.overflow != 0) report_overflow();
}

// A BLAS caller has no say in the stream, and the legacy one would break a capture elsewhere in its program.
// A blocking stream does not, and still comes after the legacy stream's earlier work and before its later
// work.
cudaStream_t CallQueue::usable_stream(const Resources& resources) {
  auto* stream = static_cast<cudaStream_t>(resources.stream);
  if ((stream != nullptr && stream != cudaStreamLegacy) || !is_capturing_a_blocking_stream()) return stream;
  if (!in_place_of_legacy_) in_place_of_legacy_ = make_stream(cudaStreamDefault);
  return in_place_of_legacy_.get();
}

std::shared_ptr<const DeviceRecipe> CallQueue::on_device(const std::shared_ptr<const Recipe>& recipe) {
  std::shared_ptr<const DeviceRecipe>& known = recipes_[recipe.get()];
  if (!known) known = std::make_shared<const DeviceRecipe>(recipe, own_stream_);
  return known;
}

}  // namespace awe::cuda

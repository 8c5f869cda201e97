// Streams and events.
#include "simulator/streams.hpp"

#include <algorithm>
#include <utility>

// Graphs share an event's position, so that one which outlives the event is noticed.
struct CUevent_st {
  std::shared_ptr<simulator::Position> position = std::make_shared<simulator::Position>();
};

namespace simulator {
namespace {

// The legacy stream of the current device, or this thread's own default stream there.
CUstream_st& default_stream(bool is_legacy) {
  static auto* const known = new std::map<std::pair<int, int>, cudaStream_t>;
  static int threads = 0;
  thread_local const int thread = ++threads;
  cudaStream_t& stream = (*known)[{current_device(), is_legacy ? 0 : thread}];
  if (stream == nullptr)
    stream = all_streams().emplace_back(new CUstream_st{{}, current_device(), is_legacy});
  return *stream;
}

void append(Steps& to, const Steps& more) { to.insert(to.end(), more.begin(), more.end()); }

void add_node(CUstream_st& captured, CUgraph_st::Node node) {
  auto& nodes = captured.capture->graph->nodes;
  node.before = std::exchange(captured.nodes, {nodes.size()});
  nodes.push_back(std::move(node));
}

cudaError_t wait_until(const Call& call, const Position& position) {
  if (call.fails()) return cudaErrorUnknown;
  if (position.capture) violation("a wait breaks a capture");
  require_no_strict_capture("a wait");
  finish(position.steps);
  return cudaSuccess;
}

}  // namespace

std::vector<cudaStream_t>& all_streams() {
  static auto* const all = new std::vector<cudaStream_t>;
  return *all;
}

CUstream_st& resolve(cudaStream_t stream) {
  bind_context();
  if (stream == nullptr || stream == cudaStreamLegacy || stream == cudaStreamPerThread)
    return default_stream(stream != cudaStreamPerThread);
  if (std::ranges::count(all_streams(), stream) == 0) violation("a stream is used after it was destroyed");
  return *stream;
}

Steps predecessors(CUstream_st& stream) {
  Steps steps = stream.steps;
  for (cudaStream_t other : all_streams()) {
    if (other->device != stream.device || !other->is_blocking || !stream.is_blocking ||
        other->is_legacy == stream.is_legacy)
      continue;
    if (other->capture) violation("the legacy stream breaks the capture of a blocking stream");
    append(steps, other->steps);
  }
  return steps;
}

void enqueue(cudaStream_t stream, std::function<void()> work, double seconds, bool runs_alone) {
  CUstream_st& to = resolve(stream);
  if (to.device != current_device()) violation("work goes to a stream of a device that is not current");
  if (to.capture) return add_node(to, {std::move(work), seconds, {}, runs_alone});
  to.steps = {schedule(std::move(work), seconds, predecessors(to))};
  if (runs_alone) require_alone(to.steps[0], to.device);
}

}  // namespace simulator

using simulator::Call;
using simulator::resolve;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned flags) {
  const Call call(__func__);
  if (const cudaError_t error = simulator::create(call, pStream)) return error;
  (*pStream)->device = simulator::current_device();
  (*pStream)->is_blocking = (flags & cudaStreamNonBlocking) == 0;
  simulator::all_streams().push_back(*pStream);
  return cudaSuccess;
}

cudaError_t cudaStreamCreate(cudaStream_t* pStream) { return cudaStreamCreateWithFlags(pStream, 0); }

// It does not wait: the stream's work still runs, and the legacy stream still follows it.
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const Call call(__func__, false);
  if (resolve(stream).is_blocking) simulator::append(resolve(nullptr).steps, stream->steps);
  std::erase(simulator::all_streams(), stream);
  return simulator::destroy(call, stream);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const Call call(__func__);
  CUstream_st& awaited = resolve(stream);
  return simulator::wait_until(call, {simulator::predecessors(awaited), awaited.capture});
}

cudaError_t cudaDeviceSynchronize() {
  const Call call(__func__, false);
  simulator::bind_context();
  for (cudaStream_t stream : simulator::all_streams()) {
    if (stream->capture) simulator::violation("a wait for the device breaks a capture");
  }
  simulator::finish_all_work();
  return cudaSuccess;
}

cudaError_t cudaLaunchHostFunc(cudaStream_t stream, cudaHostFn_t fn, void* userData) {
  const Call call(__func__, false);
  simulator::enqueue(stream, [=] { fn(userData); });
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return simulator::create(Call(__func__), event);
}
cudaError_t cudaEventCreate(cudaEvent_t* event) { return cudaEventCreateWithFlags(event, 0); }
cudaError_t cudaEventDestroy(cudaEvent_t event) { return simulator::destroy(Call(__func__, false), event); }
cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return simulator::wait_until(Call(__func__), *event->position);
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  if (event->position->capture) simulator::violation("a query breaks a capture");
  simulator::require_no_strict_capture("a query of an event");
  return std::ranges::all_of(event->position->steps, [](const auto& step) { return step->is_done; })
             ? cudaSuccess
             : cudaErrorNotReady;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  if (!resolve(stream).capture)
    simulator::enqueue(stream, nullptr, simulator::current_persona().event_seconds);
  *event->position = resolve(stream);
  return cudaSuccess;
}

cudaError_t cudaEventRecordWithFlags(cudaEvent_t event, cudaStream_t stream, unsigned flags) {
  if (flags != cudaEventRecordExternal) return cudaEventRecord(event, stream);
  const Call call(__func__);
  if (call.fails() || !resolve(stream).capture) return cudaErrorIllegalState;
  simulator::add_node(resolve(stream), {.recorded = event->position});
  return cudaSuccess;
}

// Waiting for a captured event draws the stream into that capture.
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  CUstream_st& waiter = resolve(stream);
  if (flags == cudaEventWaitExternal) {
    if (!waiter.capture) return cudaErrorIllegalState;
    simulator::add_node(waiter, {.awaited = event->position});
    return cudaSuccess;
  }
  if (!event->position->capture) {
    if (waiter.capture && !event->position->steps.empty())
      simulator::violation("a capture waits for an event outside it");
    if (!waiter.capture) waiter.steps = simulator::predecessors(waiter);
    simulator::append(waiter.steps, event->position->steps);
    return cudaSuccess;
  }
  if (event->position->capture->graph == nullptr || waiter.is_legacy ||
      (waiter.capture && waiter.capture != event->position->capture))
    simulator::violation("a stream waits for an event of a capture that it cannot join");
  waiter.capture = event->position->capture;
  waiter.nodes.insert(event->position->nodes.begin(), event->position->nodes.end());
  return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float* ms, cudaEvent_t start, cudaEvent_t end) {
  const Call call(__func__);
  if (call.fails() || !start->position->steps.at(0)->is_done || !end->position->steps.at(0)->is_done)
    return cudaErrorNotReady;
  *ms = static_cast<float>(1e3 * (end->position->steps[0]->seconds - start->position->steps[0]->seconds));
  return cudaSuccess;
}

// Streams, events and graphs. Work runs as late as the rules allow, and streams interleave.
#include <algorithm>
#include <deque>
#include <memory>

#include "simulator/state.hpp"

namespace simulator {

// A point in a stream, and its time once the stream has got there.
struct Mark {
  bool is_reached = false;
  double seconds = 0;
};

struct Work {
  std::function<void()> run;
  double seconds = 0;
  std::shared_ptr<Mark> after;
};

}  // namespace simulator

struct CUevent_st {
  std::shared_ptr<simulator::Mark> mark;
};

struct CUgraph_st {
  std::vector<simulator::Work> work;
};

struct CUgraphExec_st : CUgraph_st {};

struct CUstream_st {
  int device = -1;  // the default stream belongs to whichever is current
  std::deque<simulator::Work> queue;
  double seconds = 0;
  std::unique_ptr<CUgraph_st> capture;
};

namespace simulator {
namespace {

// The default stream is first.
std::vector<cudaStream_t>& streams() {
  static auto* const all = new std::vector{new CUstream_st};
  return *all;
}

CUstream_st& resolve(cudaStream_t stream) {
  if (stream != nullptr && std::ranges::count(streams(), stream) == 0)
    violation("a stream is used after it was destroyed");
  return stream != nullptr ? *stream : *streams()[0];
}

bool advance(CUstream_st& stream) {
  if (stream.queue.empty() || (stream.queue.front().after && !stream.queue.front().after->is_reached))
    return false;
  stream.seconds += stream.queue.front().seconds;
  stream.queue.front().run();
  stream.queue.pop_front();
  return true;
}

// One step of each stream in turn.
bool advance_all() {
  bool moved = false;
  for (cudaStream_t stream : streams()) moved |= advance(*stream);
  return moved;
}

void finish(CUstream_st& stream) {
  if (stream.capture) violation("a wait breaks a capture");
  ++state().record.waits;
  const DeviceAccess access;
  while (!stream.queue.empty()) {
    if (!advance(stream) && !advance_all()) violation("the streams are deadlocked");
  }
}

void push(cudaStream_t handle, Work work) {
  CUstream_st& stream = resolve(handle);
  if (stream.device >= 0 && stream.device != current_device())
    violation("work goes to a stream of a device that is not current");
  if (stream.capture && work.after) violation("a capture waits for an event outside it");
  stream.capture ? stream.capture->work.push_back(std::move(work)) : stream.queue.push_back(std::move(work));
}

template <class Object>
cudaError_t create(const Call& call, Object** object) {
  if (call.fails()) return cudaErrorMemoryAllocation;
  *object = new Object;
  ++state().live;
  return cudaSuccess;
}

template <class Object>
cudaError_t destroy(const Call& /*call*/, Object* object) {
  delete object;
  --state().live;
  return cudaSuccess;
}

}  // namespace

void enqueue(cudaStream_t stream, std::function<void()> work, double seconds) {
  push(stream, {std::move(work), seconds});
}

bool is_captured(cudaStream_t stream) { return resolve(stream).capture != nullptr; }

bool any_capture() { return std::ranges::any_of(streams(), is_captured); }

void finish_all_work() {
  if (any_capture()) violation("a wait for the device breaks a capture");
  ++state().record.waits;
  const DeviceAccess access;
  while (advance_all()) {
  }
}

}  // namespace simulator

using simulator::Call;
using simulator::resolve;

// No stream waits for the default one, as if all were non-blocking.
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned /*flags*/) {
  const Call call(__func__);
  if (const cudaError_t error = simulator::create(call, pStream)) return error;
  (*pStream)->device = simulator::current_device();
  simulator::streams().push_back(*pStream);
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const Call call(__func__, false);
  simulator::finish(resolve(stream));
  std::erase(simulator::streams(), stream);
  return simulator::destroy(call, stream);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  simulator::finish(resolve(stream));
  return cudaSuccess;
}

cudaError_t cudaDeviceSynchronize() {
  const Call call(__func__, false);
  simulator::finish_all_work();
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return simulator::create(Call(__func__), event);
}
cudaError_t cudaEventDestroy(cudaEvent_t event) { return simulator::destroy(Call(__func__, false), event); }

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  event->mark = std::make_shared<simulator::Mark>();
  simulator::enqueue(stream, [mark = event->mark, &on = resolve(stream)] { *mark = {true, on.seconds}; });
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  simulator::push(stream, {[] {}, 0, event->mark});
  return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float* ms, cudaEvent_t start, cudaEvent_t end) {
  if (Call(__func__).fails() || !start->mark->is_reached || !end->mark->is_reached) return cudaErrorNotReady;
  *ms = static_cast<float>(1e3 * (end->mark->seconds - start->mark->seconds));
  return cudaSuccess;
}

cudaError_t cudaThreadExchangeStreamCaptureMode(cudaStreamCaptureMode* mode) {
  thread_local cudaStreamCaptureMode current = cudaStreamCaptureModeGlobal;
  std::swap(*mode, current);
  return cudaSuccess;
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* pCaptureStatus) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  *pCaptureStatus =
      simulator::is_captured(stream) ? cudaStreamCaptureStatusActive : cudaStreamCaptureStatusNone;
  return cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  resolve(stream).capture = std::make_unique<CUgraph_st>();
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* pGraph) {
  *pGraph = resolve(stream).capture.release();
  ++simulator::state().live;
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* pGraphExec, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  if (const cudaError_t error = simulator::create(Call(__func__), pGraphExec)) return error;
  (*pGraphExec)->work = graph->work;
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t graphExec, cudaStream_t stream) {
  for (const simulator::Work& work : graphExec->work) simulator::push(stream, work);
  return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) { return simulator::destroy(Call(__func__, false), graph); }
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graphExec) {
  return simulator::destroy(Call(__func__, false), graphExec);
}

// Captures, graphs, and the objects that graphs keep alive.
#include <algorithm>
#include <utility>

#include "simulator/streams.hpp"

struct CUuserObject_st {
  std::shared_ptr<void> object;
};

struct CUgraphExec_st : CUgraph_st {
  simulator::Steps last_launch;  // which the next one follows
};

namespace simulator {
namespace {

thread_local cudaStreamCaptureMode thread_mode = cudaStreamCaptureModeGlobal;

bool any_captured(const std::function<bool(const CUstream_st&)>& matches) {
  return std::ranges::any_of(all_streams(),
                             [&](cudaStream_t stream) { return stream->capture && matches(*stream); });
}

Position& external(const std::weak_ptr<Position>& event) {
  if (event.expired()) violation("a graph is launched after one of its events was destroyed");
  return *event.lock();
}

// Whether every node leads to one of the given ones.
bool is_joined(const CUgraph_st& graph, std::set<size_t> last) {
  for (const CUgraph_st::Node& node : graph.nodes) last.insert(node.before.begin(), node.before.end());
  return last.size() == graph.nodes.size();
}

}  // namespace

void require_no_strict_capture(const char* what) {
  const auto forbids = [](const CUstream_st& stream) {
    const Capture& capture = *stream.capture;
    return capture.thread == std::this_thread::get_id()
               ? capture.mode != cudaStreamCaptureModeRelaxed
               : capture.mode == cudaStreamCaptureModeGlobal && thread_mode == cudaStreamCaptureModeGlobal;
  };
  if (thread_mode != cudaStreamCaptureModeRelaxed && any_captured(forbids))
    violation(std::string(what) + " breaks a capture");
}

bool is_capturing_a_blocking_stream() {
  return any_captured(
      [](const CUstream_st& stream) { return stream.is_blocking && stream.device == current_device(); });
}

}  // namespace simulator

using simulator::Call;
using simulator::resolve;

cudaError_t cudaThreadExchangeStreamCaptureMode(cudaStreamCaptureMode* mode) {
  std::swap(*mode, simulator::thread_mode);
  return cudaSuccess;
}

// The dependencies, whose arguments differ between CUDA 12 and 13, are not reported.
cudaError_t cudaStreamGetCaptureInfo(cudaStream_t stream, cudaStreamCaptureStatus* captureStatus_out,
                                     unsigned long long* id_out, cudaGraph_t* graph_out,
                                     const cudaGraphNode_t** /*dependencies_out*/,
#if CUDART_VERSION >= 13000
                                     const cudaGraphEdgeData** /*edgeData_out*/,
#endif
                                     size_t* /*numDependencies_out*/) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorUnknown;
  const CUstream_st& asked = resolve(stream);
  if (asked.is_legacy && simulator::is_capturing_a_blocking_stream()) return cudaErrorStreamCaptureImplicit;
  *captureStatus_out = asked.capture ? cudaStreamCaptureStatusActive : cudaStreamCaptureStatusNone;
  if (asked.capture && id_out != nullptr) *id_out = asked.capture->id;
  if (asked.capture && graph_out != nullptr) *graph_out = asked.capture->graph;
  return cudaSuccess;
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* pCaptureStatus) {
  return cudaStreamGetCaptureInfo(stream, pCaptureStatus);
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  static unsigned long long captures = 0;
  const Call call(__func__, false);
  CUstream_st& origin = resolve(stream);
  if (origin.is_legacy) return cudaErrorStreamCaptureUnsupported;
  if (origin.capture) return cudaErrorIllegalState;
  origin.capture = std::make_shared<simulator::Capture>(
      simulator::Capture{++captures, mode, std::this_thread::get_id(), &origin});
  return simulator::create(call, &origin.capture->graph);
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* pGraph) {
  const Call call(__func__, false);
  const CUstream_st& origin = resolve(stream);
  const auto capture = origin.capture;
  if (!capture || capture->origin != &origin) return cudaErrorIllegalState;
  if (!simulator::is_joined(*capture->graph, origin.nodes))
    simulator::violation("a capture ends with a branch not joined");
  *pGraph = std::exchange(capture->graph, nullptr);
  for (cudaStream_t member : simulator::all_streams()) {
    if (member->capture != capture) continue;
    member->capture.reset();
    member->nodes.clear();
  }
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* pGraphExec, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  const Call call(__func__);
  if (const cudaError_t error = simulator::create(call, pGraphExec)) return error;
  **pGraphExec = {*graph};
  return cudaSuccess;
}

// Branches of a graph may overlap. Its last step holds the retained objects, so they outlive the launch.
cudaError_t cudaGraphLaunch(cudaGraphExec_t graphExec, cudaStream_t stream) {
  const Call call(__func__, false);
  CUstream_st& to = resolve(stream);
  if (to.capture) return cudaErrorStreamCaptureUnsupported;
  simulator::Steps earlier = simulator::predecessors(to);
  earlier.insert(earlier.end(), graphExec->last_launch.begin(), graphExec->last_launch.end());
  const auto start = simulator::schedule(nullptr, 0, earlier);
  simulator::Steps steps;
  for (const CUgraph_st::Node& node : graphExec->nodes) {
    simulator::Steps before = {start};
    for (const size_t index : node.before) before.push_back(steps[index]);
    if (node.awaited) std::ranges::copy(simulator::external(*node.awaited).steps, std::back_inserter(before));
    steps.push_back(simulator::schedule(node.run, node.seconds, before));
    if (node.recorded) simulator::external(*node.recorded) = {{steps.back()}};
    if (node.runs_alone) simulator::require_alone(steps.back(), to.device);
  }
  steps.push_back(start);
  to.steps = graphExec->last_launch = {simulator::schedule([retained = graphExec->retained] {}, 0, steps)};
  return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) { return simulator::destroy(Call(__func__, false), graph); }
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graphExec) {
  return simulator::destroy(Call(__func__, false), graphExec);
}

// An object has one reference, which its maker moves to a graph or releases.
cudaError_t cudaUserObjectCreate(cudaUserObject_t* object_out, void* ptr, cudaHostFn_t destroy,
                                 unsigned initialRefcount, unsigned flags) {
  const Call call(__func__);
  if (call.fails()) return cudaErrorMemoryAllocation;
  if (initialRefcount != 1 || flags != cudaUserObjectNoDestructorSync) return cudaErrorInvalidValue;
  const auto destroy_without_cuda = [destroy](void* object) {
    const auto calls = simulator::state().record.calls;
    destroy(object);
    if (calls != simulator::state().record.calls)
      simulator::violation("a user object's destructor calls CUDA");
  };
  *object_out = new CUuserObject_st{{ptr, destroy_without_cuda}};
  return cudaSuccess;
}

cudaError_t cudaGraphRetainUserObject(cudaGraph_t graph, cudaUserObject_t object, unsigned count,
                                      unsigned flags) {
  const Call call(__func__);
  if (call.fails() || count != 1 || flags != cudaGraphUserObjectMove) return cudaErrorInvalidValue;
  graph->retained.emplace_back(object);
  return cudaSuccess;
}

cudaError_t cudaUserObjectRelease(cudaUserObject_t object, unsigned /*count*/) {
  const Call call(__func__, false);
  delete object;
  return cudaSuccess;
}

// Keeps all of libawe's GEMMs in a context from running at the same time, whatever their handles, streams and
// graphs. With defect 5807900, two that overlap can give wrong bits. Other contexts need no order, since the
// driver never runs two at once, except under MPS.
//
// A GEMM waits for the context's one event, and then records it. A graph waits for that event before its
// first GEMM and records it after each, through external event nodes, which is also how NCCL orders its
// graphs.
#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "src/cuda/context.hpp"

namespace awe::cuda {

class GemmOrder {
 public:
  // The context's one order. It ends with the last handle or graph that holds it, in that context.
  static std::shared_ptr<GemmOrder> of(const Context& context);

  // `queue_gemms` puts work on the stream, which then comes between the context's earlier and later GEMMs.
  void take_turn(cudaStream_t stream, const std::function<void()>& queue_gemms);

 private:
  // External event nodes do not order the branches of one graph, so each capture has an event for that.
  struct InCapture {
    std::weak_ptr<void> graph;  // expires with the graph
    Event last_gemm;
  };

  void join(cudaStream_t stream, const Capture& capture);

  std::mutex mutex_;
  Event last_gemm_ = make_event(cudaEventDisableTiming);
  std::map<unsigned long long, InCapture> captures_;
};

}  // namespace awe::cuda

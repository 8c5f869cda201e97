// Has a kernel sample reals into pinned memory, where the host can pick the result up without waiting.
#pragma once

#include <deque>

#include "src/backend/backend.hpp"
#include "src/cuda/runtime.hpp"

namespace awe::cuda {

class Sampler {
 public:
  // Unless it is to wait, it does nothing while too many samples are still on their way.
  void start(const Batch& batch, int count, const SampleTag& tag, bool waits, cudaStream_t stream);
  std::vector<Sample> take();

 private:
  static constexpr size_t kMostOnTheirWay = 8;

  struct OnItsWay {
    SampleTag tag;
    std::span<SampledEntry> entries;
    Event done;
  };

  Owned<SampledEntry*, cudaFreeHost> pinned_;  // freeing it waits for the kernels
  std::deque<OnItsWay> on_their_way_;
  std::vector<Sample> arrived_;
  size_t started_ = 0;
};

}  // namespace awe::cuda

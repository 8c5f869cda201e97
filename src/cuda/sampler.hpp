// Samples the operands of products on the device, for the planner. A kernel writes each sample to
// pinned host memory, from which the host can collect it later without waiting.
#pragma once

#include <deque>

#include "src/backend/backend.hpp"
#include "src/cuda/runtime.hpp"

namespace awe::cuda {

class Sampler {
 public:
  // Queues a sample, as Backend::start_sample() describes. If `waits` is true, the sample is complete on
  // return. Otherwise the request is dropped if too many samples are still in flight.
  void start(const Batch& batch, int count, const SampleTag& tag, bool waits, cudaStream_t stream);
  // Returns the samples that have completed since the last call, and does not wait.
  std::vector<Sample> take();

 private:
  static constexpr size_t kMostInFlight = 8;

  // The pinned memory of one sample.
  struct Slot {
    SampledEntry entries[kMostSamples];
    SampledMisses misses[kMostSamples];
  };
  struct InFlight {
    SampleTag tag;
    std::span<SampledEntry> entries;
    std::span<SampledMisses> misses;
    Event done;
  };

  Owned<Slot*, cudaFreeHost> pinned_;  // cudaFreeHost waits for the kernels that still write to it
  std::deque<InFlight> in_flight_;
  std::vector<Sample> arrived_;
  size_t started_ = 0;
};

}  // namespace awe::cuda

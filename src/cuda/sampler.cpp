#include "src/cuda/sampler.hpp"

#include <algorithm>
#include <utility>

#include "kernels/cuda/jobs.hpp"

namespace awe::cuda {
namespace {

cudaError_t sample_entries(const Batch& batch, std::span<SampledEntry> entries, cudaStream_t stream) {
  std::ranges::fill(entries, SampledEntry{});
  const Problem first = batch.member(0);
  SampleJob job{{first.operands[kSideA], first.operands[kSideB]},
                first.output,
                terms_of(first),
                sampled_norm_limit(terms_of(first)),
                static_cast<int>(entries.size()),
                entries.data()};
  for (int i = 0; i < job.count; ++i) {
    const Problem entry = sampled_entry(batch.member(place_of_sample(i, 0, batch.count)), i);
    for (const int side : {kSideA, kSideB})
      job.lines[i][side] = {entry.operands[side].data, entry.operands[side].first};
    job.in_c[i] = batch.on_host[2] ? nullptr : entry.output.data;
  }
  return sample(job, stream);
}

// A batch that is given by arrays of pointers has one member sampled in each turn.
cudaError_t sample_integers(const Batch& batch, const SampleTag& tag, uint32_t turn,
                            std::span<SampledMisses> results, cudaStream_t stream) {
  std::ranges::fill(results, SampledMisses{});
  const Problem first = batch.member(batch.strides ? 0 : turn % batch.count);
  MissesJob job{.depth = first.depth,
                .members = batch.strides ? batch.count : 1,
                .turn = turn,
                .results = results.data()};
  for (const int side : {kSideA, kSideB}) {
    job.operands[side] = first.operands[side];
    job.strides[side] = batch.strides ? (*batch.strides)[side] : 0;
    job.lines[side] = tag.sides[side] ? first.extent[side] : 0;
    job.misses[side] = tag.recipe->misses[side];
  }
  return sample_misses(job, stream);
}

}  // namespace

void Sampler::start(const Batch& batch, int count, const SampleTag& tag, bool waits, cudaStream_t stream) {
  if (waits) {
    for (const InFlight& earlier : in_flight_)
      check(cudaEventSynchronize(earlier.done.get()), "cudaEventSynchronize");
    arrived_ = take();
  }
  if (in_flight_.size() == kMostInFlight) return;
  if (!pinned_) {
    void* memory = nullptr;
    check(cudaMallocHost(&memory, kMostInFlight * sizeof(Slot)), "cudaMallocHost");
    pinned_.reset(static_cast<Slot*>(memory));
  }
  Slot& slot = pinned_.get()[started_ % kMostInFlight];
  const bool is_integer = tag.recipe != nullptr;
  InFlight next{tag, std::span(slot.entries, is_integer ? 0 : count),
                std::span(slot.misses, is_integer ? kMostSamples : 0), make_event(cudaEventDisableTiming)};
  const auto queue = [&] {
    check(is_integer ? sample_integers(batch, tag, static_cast<uint32_t>(started_), next.misses, stream)
                     : sample_entries(batch, next.entries, stream),
          "the sampling kernel");
    record(next.done, stream);
    in_flight_.push_back(std::move(next));
    ++started_;
  };
  if (waits) return to_completion(stream, queue);
  try {
    queue();
  } catch (...) {
    // A failed call's work must not run after the call has returned.
    cudaStreamSynchronize(stream);
    throw;
  }
}

std::vector<Sample> Sampler::take() {
  for (; !in_flight_.empty(); in_flight_.pop_front()) {
    const InFlight& next = in_flight_.front();
    const cudaError_t state = cudaEventQuery(next.done.get());
    if (state == cudaErrorNotReady) break;
    check(state, "cudaEventQuery");
    arrived_.push_back(
        {next.tag, {next.entries.begin(), next.entries.end()}, {next.misses.begin(), next.misses.end()}});
  }
  return std::exchange(arrived_, {});
}

}  // namespace awe::cuda

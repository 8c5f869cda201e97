#include "src/api/sample_history.hpp"

#include <algorithm>

#include "src/survey/survey.hpp"

namespace awe {
namespace {

// The history is cleared at this many shapes, so that a program with ever new shapes does not leak memory.
constexpr size_t kMostShapes = 1024;
// The running mean forgets a sample after about this many calls. By then, staying with a wide plan has cost
// more than one call would lose by recomputing all its entries as exact dot products.
constexpr int kLongestMemory = 1024;

// The assumed chance that a shape's next call has hard data, although no sample has shown any. It is 1/16
// after one sample, falls by a factor of 16 with each further one, and is 0 after the fifth. At n = 8192 on a
// B300, that keeps the second and third calls at a wide setting.
float doubt_after(int samples) { return samples > 5 ? 0 : 1 / static_cast<float>(1 << 4 * samples); }

// Calls visit(share of x, the same share of y) for each of the estimates in a Widths.
template <class Visit>
void for_each_share(Widths& x, const Widths& y, const Visit& visit) {
  visit(x.undecided, y.undecided);
  visit(x.repaired, y.repaired);
  for (const int side : {kSideA, kSideB}) visit(x.listed[side], y.listed[side]);
}

}  // namespace

Widths SampleHistory::History::expected(size_t width) const {
  Widths widths = latest[width];
  for_each_share(widths, mean[width],
                 [](float& share, float of_mean) { share = coarse_share(max(share, of_mean)); });
  return widths;
}

SampleHistory::History& SampleHistory::history_of(const SampleTag& tag) {
  if (histories_.size() == kMostShapes && !histories_.contains(tag)) histories_.clear();
  return histories_[tag];
}

void SampleHistory::collect(Backend& backend) {
  for (const auto& [tag, entries, misses] : backend.take_samples()) {
    History& history = history_of(tag);
    history.latest = tag.recipe != nullptr ? std::vector{Widths{.listed = listed_on_a_device(misses)}}
                                           : widths_for_a_device(entries, tag.types, tag.direction,
                                                                 tag.depth * parts_of(tag.types[kSideA]));
    history.samples = min(history.samples + 1, kLongestMemory);
    history.mean.resize(history.latest.size());
    const auto samples = static_cast<float>(history.samples);
    for (size_t i = 0; i < history.mean.size(); ++i)
      for_each_share(history.mean[i], history.latest[i],
                     [&](float& mean, float share) { mean += (share - mean) / samples; });
  }
}

SampleHistory::Advice SampleHistory::advise(Backend& backend, const Batch& batch, const Request& request,
                                            int samples, const Resources& resources) {
  const Epilogue c = batch.member(0).output;
  const SampleTag tag{request.extent,   request.depth,
                      request.batch,    {request.types[kSideA], request.types[kSideB], c.type},
                      c.rule.direction, may_cancel_with_c(c)};
  collect(backend);
  const bool is_new = !histories_.contains(tag);
  backend.start_sample(batch, samples, tag, is_new, resources);
  if (is_new) collect(backend);
  const auto known = histories_.find(tag);
  if (known == histories_.end()) return {};

  const History& history = known->second;
  std::vector<Widths> expected;
  for (size_t i = 0; i < history.latest.size(); ++i) {
    expected.push_back(history.expected(i));
    if (!is_new && i + 1 < history.latest.size())
      expected[i].undecided = max(expected[i].undecided, doubt_after(history.samples));
  }
  // A sample of lines cannot tell whether inner equilibration will help, so it is given an even chance.
  if (widest_planes(request.types, request.batch).equilibrates) {
    expected.back().equilibrates = true;
    expected.back().undecided /= 2;
    expected.back().repaired /= 2;
  }
  return {expected, is_new};
}

SampleHistory::AdviceOnMisses SampleHistory::advise_on_misses(Backend& backend, const Batch& batch,
                                                              const Request& request, const Recipe& recipe,
                                                              const std::array<bool, 2>& sides, bool waits,
                                                              const Resources& resources) {
  const SampleTag tag{.extent = request.extent,
                      .depth = request.depth,
                      .batch = request.batch,
                      .types = {request.types[kSideA], request.types[kSideB], request.output_type},
                      .recipe = &recipe,
                      .sides = sides};
  collect(backend);
  const bool is_new = !histories_.contains(tag);
  if (!backend.start_sample(batch, 0, tag, waits, resources)) return {};
  if (waits) collect(backend);
  const History& history = history_of(tag);
  if (history.samples == 0) return {.is_new = is_new};
  return {(waits ? history.latest.front() : history.expected(0)).listed, is_new};
}

}  // namespace awe

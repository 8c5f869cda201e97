// A handle's history of samples of data in GPU memory, which takes the place of the survey.
//
// The host cannot read such data, and a repeated call must not wait for the device. So each call queues a
// kernel that samples its data, and is itself planned from the samples that earlier calls of the same shape
// have returned. Only the first floating-point call of a shape waits for its own sample.
//
// The planner minimises the expected time, so it is told what share of the entries to expect undecided at
// each width of the planes. Choosing too narrow a width costs hundreds of times more than choosing too wide a
// one. Even a small chance of hard data therefore keeps a large product at a wide setting.
#pragma once

#include <map>
#include <optional>

#include "src/backend/backend.hpp"

namespace awe {

class SampleHistory {
 public:
  struct Advice {
    std::vector<Widths> widths;  // empty if no sample has returned, as during stream capture
    bool is_new = false;         // true if this is the first call of its shape, which has waited
  };

  // Queues a sample of `samples` entries of this call, and returns the candidate widths for the planner, each
  // with its expected share of undecided entries.
  Advice advise(Backend& backend, const Batch& batch, const Request& request, int samples,
                const Resources& resources);

  struct AdviceOnMisses {
    std::optional<std::array<float, 2>> listed;  // Widths::listed; none if no sample has returned
    bool is_new = false;
  };

  // Queues a sample of the elements that the recipe misses in the operands on `sides`, and returns what to
  // expect. A captured call gets no advice, since its graph could never adapt to other data. With `waits`,
  // the answer is that of this call's own sample.
  AdviceOnMisses advise_on_misses(Backend& backend, const Batch& batch, const Request& request,
                                  const Recipe& recipe, const std::array<bool, 2>& sides, bool waits,
                                  const Resources& resources);
  void clear() { histories_.clear(); }

 private:
  struct History {
    int samples = 0;             // how many have returned, up to kLongestMemory
    std::vector<Widths> latest;  // the estimates from the most recent sample; integers have one
    // The running means of those estimates. The latest sample alone would mislead, because a program often
    // sends several kinds of data through one shape in turn.
    std::vector<Widths> mean;

    // Returns the estimates at one width: each the greater of its latest and its mean.
    [[nodiscard]] Widths expected(size_t width) const;
  };

  History& history_of(const SampleTag& tag);
  // Adds the samples that the device has finished to their shapes' histories.
  void collect(Backend& backend);

  std::map<SampleTag, History> histories_;
};

}  // namespace awe

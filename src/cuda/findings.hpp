// What the self-test has found on one device. Every handle of the process shares it.
#pragma once

#include <mutex>
#include <set>
#include <string>

#include "src/cuda/trial.hpp"

namespace awe::cuda {

struct Verdict {
  std::string words;          // empty until the unit has been probed
  bool is_a_failure = false;  // of any part of the self-test, whereas a unit that is absent has not failed
};

struct UnitFindings {
  Unit unit;
  Verdict verdict;
  // Each algorithm that has been through the trials, at the unit's limit. Those that were tried on a batch
  // are kept apart.
  using Tried = std::map<Algorithm::Configuration, std::pair<Algorithm, TrialResult>>;
  Tried algorithms, batched_algorithms;
  // The algorithms that have been timed beside one that they replace because it races, and in words the first
  // that was far slower.
  std::set<Algorithm::Configuration> compared;
  std::string slowdown;

  [[nodiscard]] int64_t count(TrialResult result) const {
    return std::ranges::count_if(algorithms,
                                 [&](const auto& entry) { return entry.second.second == result; });
  }
};

struct Findings {
  // Held throughout a test, so that it runs once and is timed alone. A test may start others.
  std::recursive_mutex mutex;
  std::array<UnitFindings, kFormats> units;

  UnitFindings& of(Format format) { return units[static_cast<size_t>(format)]; }
};

}  // namespace awe::cuda

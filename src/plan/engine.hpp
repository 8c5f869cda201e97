// An engine is one way to compute a product. A Machine lists its engines, and the planner puts the same three
// questions to each: can you do this, what would it cost, and how would you tile it.
//
// None of the answers needs a device. Running a plan does, so each back end adds that part of the interface:
// see src/cpu/engine.hpp and src/cuda/engine.hpp.
#pragma once

#include <cmath>

#include "src/plan/machine.hpp"
#include "src/plan/request.hpp"

namespace awe {

// One way to serve a request, as the planner shows it to an engine.
struct Candidate {
  const Request& request;
  const Widths& widths;    // the ranges in which the operands' integers are multiplied
  const Outline& outline;  // the recipe; it is empty for an engine without planes
  const Machine& machine;
};

// Engines are constants with no state, so any thread may use them.
class Engine {
 public:
  [[nodiscard]] virtual const char* name() const = 0;

  // Returns true if the engine handles everything in the request, such as its types, zero points, a triangle
  // or a modulus. An engine without planes is asked only if the settings allow a product without them.
  [[nodiscard]] virtual bool accepts(const Request& request, const Machine& machine) const = 0;

  // The engine's fastest tiling within the request's workspace limit, with its memory and its estimated time.
  // The result has the engine's own plan type. Its workspace exceeds the limit only if that of the smallest
  // tile does.
  [[nodiscard]] virtual std::shared_ptr<Plan> plan(const Candidate& candidate) const = 0;

  // The seconds by which the planner compares candidates, or infinity to withdraw this one. Once the cost is
  // known to exceed `to_beat`, any lower bound above that will do.
  [[nodiscard]] virtual double cost(const Candidate& candidate, double /*to_beat*/) const {
    const auto found = plan(candidate);
    return found->workspace_bytes <= candidate.request.workspace_limit ? found->estimate.seconds() : INFINITY;
  }

  // An engine that uses planes gets a candidate for each recipe and each width. Any other gets one candidate.
  [[nodiscard]] virtual bool uses_planes() const { return false; }

  // True if the engine is fast on floating-point data of any range. Planes are fast only at a width that
  // suits the data, so they do not compete with such an engine unless a survey has chosen their width.
  [[nodiscard]] virtual bool is_fast_without_a_survey() const { return false; }

  // True if the engine, which accepts this request of integers, is done before a survey and the planes of the
  // narrowest data could be. The data is then not surveyed.
  [[nodiscard]] virtual bool outruns_a_survey(const Request& /*request*/, const Machine& /*machine*/) const {
    return false;
  }

 protected:
  ~Engine() = default;
};

// K* of a candidate: the longest segment that its accumulators sum exactly.
inline int64_t exact_length(const Candidate& candidate) {
  const std::optional<EncodedA>& a = candidate.request.encoded_a;
  return a ? a->exact_length : exact_length(candidate.outline, candidate.machine);
}

}  // namespace awe

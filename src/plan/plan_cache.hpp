// Remembers a planner's answers, so that a repeated question costs a hash and a comparison. One thread uses a
// cache at a time, so it takes no lock.
#pragma once

#include <unordered_map>

#include "src/plan/planner.hpp"

namespace awe {

class PlanCache {
 public:
  PlanCache() = default;
  PlanCache(const PlanCache&) = delete;
  PlanCache& operator=(const PlanCache&) = delete;
  ~PlanCache() = default;

  // The machine is known by its address, so the cache must be cleared when one that it has seen is destroyed.
  std::shared_ptr<const Plan> plan(const Planner& planner, const Request& request, const Machine& machine);
  void clear();

 private:
  struct Answer {
    Request request;
    const Machine* machine;
    std::shared_ptr<const Plan> plan;

    [[nodiscard]] bool is_for(const Request& asked, const Machine& on) const {
      return machine == &on && request == asked;
    }
  };

  std::unordered_multimap<uint64_t, Answer> answers_;  // by the request's hash
  const Answer* latest_ = nullptr;  // most calls repeat the one before, and are spared even the hash
};

}  // namespace awe

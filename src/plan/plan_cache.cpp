#include "src/plan/plan_cache.hpp"

#include <bit>

namespace awe {
namespace {

// The cache's capacity, which exceeds the number of shapes in a network's layers or a factorisation's panels.
// A full cache takes about 130 KiB.
constexpr size_t kMostAnswers = 256;

// Hashes only the fields that differ most often between requests. The multiplier is 2^64 divided by the
// golden ratio.
uint64_t hash_of(const Request& request) {
  uint64_t hash = 0;
  const auto mix = [&](uint64_t value) { hash = (std::rotl(hash, 23) ^ value) * 0x9E3779B97F4A7C15; };
  for (const int64_t size : {request.extent[kSideA], request.extent[kSideB], request.depth, request.batch})
    mix(size);
  mix(request.workspace_limit);
  const auto mix_widths = [&](const Widths& widths) {
    for (const Range& range : widths.ranges) mix(static_cast<uint64_t>(range.centre) << 8 | range.bits);
    mix(std::bit_cast<uint32_t>(widths.undecided + widths.repaired + widths.listed[kSideA]));
  };
  mix_widths(request.declared);
  for (const Widths& widths : request.surveyed) mix_widths(widths);
  return hash;
}

}  // namespace

std::shared_ptr<const Plan> PlanCache::plan(const Planner& planner, const Request& request,
                                            const Machine& machine) {
  if (latest_ != nullptr && latest_->is_for(request, machine)) return latest_->plan;
  const uint64_t hash = hash_of(request);
  for (auto [next, end] = answers_.equal_range(hash); next != end; ++next) {
    if (!next->second.is_for(request, machine)) continue;
    latest_ = &next->second;
    return latest_->plan;
  }
  std::shared_ptr<const Plan> plan = planner.plan(request, machine);
  if (answers_.size() == kMostAnswers) clear();
  latest_ = &answers_.emplace(hash, Answer{request, &machine, plan})->second;
  return plan;
}

void PlanCache::clear() {
  answers_.clear();
  latest_ = nullptr;
}

}  // namespace awe

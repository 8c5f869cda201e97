// The planes engine's planning: for one recipe, which tiles, segments, levels of Strassen's method and
// threads are fastest.
#include <algorithm>

#include "src/cpu/planes/layout.hpp"

namespace awe::cpu {
namespace {

// Sets the plan's threads, and returns its work.
Work share_among_threads(const Candidate& candidate, PlanesPlan& plan) {
  const Work work = work_in_cache(candidate, plan);
  const auto [rows, columns] = plan.tiling.tile;
  plan.threads = useful_threads(candidate, work,
                                how_many(rows, kEpilogueRows << plan.strassen_levels) *
                                    how_many(columns, kLanes << plan.strassen_levels));
  return work;
}

// Counts what a large workspace costs: planes that do not fit the cache, and pages that the system must
// supply unless the call closely follows another. Returns the workspace's size.
size_t count_workspace(Work& work, const Candidate& candidate, const PlanesPlan& plan) {
  const auto bytes =
      static_cast<size_t>(Layout(candidate.outline, plan, *as_cpu(candidate.machine).kernel).bytes);
  Operations& counts = work.operations;
  if (bytes > kCacheBytes) counts.distant_value = counts.packed_value + counts.combined_value;
  if (bytes > kMostSpare) counts.fresh_byte = static_cast<double>(bytes - kMostSpare);
  return bytes;
}

class PlanesTiler {
 public:
  PlanesTiler(const Candidate& candidate, size_t limit)
      : candidate_(candidate), request_(candidate.request), limit_(limit) {}

  [[nodiscard]] PlanesPlan fastest() const {
    const Tiling whole = whole_tiling(candidate_);
    PlanesPlan best = fitted(whole, 0);
    for (int levels = 1; levels <= most_strassen_levels(candidate_, whole); ++levels) {
      const PlanesPlan next = fitted(whole, levels);
      if (is_better(next, best)) best = next;
    }
    best.shares_planes = can_share_planes(candidate_, best.tiling);
    return best;
  }

 private:
  [[nodiscard]] PlanesPlan evaluated(const Tiling& tiling, int strassen_levels) const {
    PlanesPlan plan{{.tiling = tiling, .lists_inexact = request_.is_real() && request_.exact},
                    strassen_levels};
    Work work = share_among_threads(candidate_, plan);
    plan.workspace_bytes = count_workspace(work, candidate_, plan);
    plan.estimate = estimate(work, candidate_.machine, plan.threads);
    return plan;
  }

  [[nodiscard]] bool is_better(const Plan& x, const Plan& than) const {
    return x.workspace_bytes <= limit_ && x.estimate.seconds() < than.estimate.seconds();
  }

  // A workspace that is too large for an idle process to keep may cost fresh pages, so a smaller one than
  // the limit allows can be faster. Fewer columns or shorter segments are tried for as long as either helps.
  [[nodiscard]] PlanesPlan fitted(const Tiling& whole, int levels) const {
    PlanesPlan best;
    const auto bytes = [&](const Tiling& tiling) {
      return (best = evaluated(tiling, levels)).workspace_bytes;
    };
    fit_tiling(whole, request_.depth, limit_, std::cref(bytes));
    while (best.workspace_bytes > kMostSpare && !request_.prepares_a) {
      // In a tile narrower than NC, A's planes are read more often than the cost model counts.
      const bool is_wide = best.tiling.tile[kSideB] >= 2 * kMaxNc;
      const PlanesPlan narrower =
          is_wide ? evaluated(with_half_the_lines(best.tiling, kSideB, request_.extent[kSideB]), levels)
                  : best;
      // A machine that imitates a GPU keeps that GPU's segments too.
      const bool may_split_k = candidate_.machine.imitates == nullptr;
      const PlanesPlan shorter =
          may_split_k ? evaluated(with_half_the_segment(best.tiling, request_.depth), levels) : best;
      const PlanesPlan& next = is_better(shorter, narrower) ? shorter : narrower;
      if (!is_better(next, best)) break;
      best = next;
    }
    return best;
  }

  const Candidate& candidate_;
  const Request& request_;
  const size_t limit_;
};

}  // namespace

// Strassen's method adds submatrices, so it needs a kernel whose planes hold more than 8 bits, and
// submatrices of at least kGranule. It does not suit a prepared operand, whose planes must serve any number
// of columns, nor a triangle, since it mixes all of C. A remainder's panels need submatrices that start at
// whole micro-panels, which Strassen's do not.
int most_strassen_levels(const Candidate& candidate, const Tiling& tiling) {
  const Request& request = candidate.request;
  const Kernel& kernel = *as_cpu(candidate.machine).kernel;
  if (!kernel.packing.holds_words || takes_small_kernel(kernel, candidate.outline) || request.prepares_a ||
      request.encoded_a || request.is_triangle || candidate.outline.has_misses)
    return 0;
  const int64_t shortest = std::min({tiling.tile[kSideA], tiling.tile[kSideB], tiling.segment});
  int levels = 0;
  while (levels < strassen::kMostLevels && shortest >= kGranule << (levels + 1)) ++levels;
  return levels;
}

// The cost ignores the workspace limit, so that a call that is short of memory keeps its recipe. One tile
// that stayed in the cache gives a lower bound. Tiling takes microseconds, so the bound stands for the cost
// where a call is too short to overflow the cache.
double PlanesEngine::cost(const Candidate& candidate, double to_beat) const {
  constexpr double kShortCall = 1e-3;
  PlanesPlan whole{{whole_tiling(candidate)}};
  double least = INFINITY;
  for (whole.strassen_levels = most_strassen_levels(candidate, whole.tiling); whole.strassen_levels >= 0;
       --whole.strassen_levels) {
    const Work counts = share_among_threads(candidate, whole);
    least = std::min(least, estimate(counts, candidate.machine, whole.threads).seconds());
  }
  return least <= kShortCall || least > to_beat
             ? least
             : PlanesTiler(candidate, SIZE_MAX).fastest().estimate.seconds();
}

std::shared_ptr<Plan> PlanesEngine::plan(const Candidate& candidate) const {
  return std::make_shared<PlanesPlan>(PlanesTiler(candidate, candidate.request.workspace_limit).fastest());
}

Work PlanesEngine::work(const Candidate& candidate, const Plan& plan) const {
  Work counts = work_in_cache(candidate, static_cast<const PlanesPlan&>(plan));
  count_workspace(counts, candidate, static_cast<const PlanesPlan&>(plan));
  return counts;
}

}  // namespace awe::cpu

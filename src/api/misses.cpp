#include "src/api/misses.hpp"

#include <algorithm>

#include "src/api/shortage.hpp"
#include "src/plan/counting.hpp"
#include "src/survey/survey.hpp"

namespace awe {
namespace {

// How often each missed value occurs in one line. A normally distributed line that is quantised to fill its
// range holds each large value about this many times, whatever its length.
constexpr float kEachInANormalLine = 0.15F;
// A call whose data will be examined is first planned with this much lower count in a line. It is
// not 0, so that the scheme with fewer misses wins a tie.
constexpr float kEachHopedFor = 0.01F;

// A CPU counts every missed element, so that no data can make a call much slower. The count and the planning
// are wasted if the data turns out dense, and are done only where they take at most 4% of the call.
constexpr double kCountSeconds = 0.1e-9, kPlanningSeconds = 2.5e-6, kMostWasted = 0.04;
// A CPU's estimates are rough, so a scheme with misses must be expected to save this share of the call.
constexpr double kCpuMargin = 0.02;
// A GPU waits for host arrays to be copied, so the host reads only this many positions of each line.
constexpr int64_t kHostPositionsForAGpu = 256;

// Returns Widths::listed, the fraction of missed elements, if a line holds each missed value so many times.
std::array<float, 2> listed_with(float each_in_a_line, const Misses& misses, int64_t depth) {
  const auto share = [&](int side) {
    return std::min(1.0F,
                    each_in_a_line * static_cast<float>(misses[side].size()) / static_cast<float>(depth));
  };
  return {share(kSideA), share(kSideB)};
}

// Lists the schemes with misses that could replace the usual plan. The planner takes each as a Widths that
// has the usual plan's ranges, and names the scheme's record.
std::vector<Widths> widths_with_misses(const Catalog& catalog, const Plan& usual, int64_t depth,
                                       float each_in_a_line) {
  const Outline& recipe = *usual.recipe;
  std::vector<Widths> found;
  for (const Catalog::Entry* entry : catalog.entries_with_misses()) {
    const Widths widths{.ranges = usual.ranges,
                        .listed = listed_with(each_in_a_line, entry->record.misses, depth),
                        .with_misses = &entry->record};
    const bool fits = holds_whole_elements(entry->record, kSideA, widths.bits()) ||
                      holds_whole_elements(entry->record, kSideB, widths.bits());
    if (fits && entry->only_fp4 && recipe.has_planes() &&
        (recipe.unit != AWE_UNIT_FP4 || entry->products < recipe.product_count))
      found.push_back(widths);
  }
  return found;
}

// A request that names a scheme with misses, and its plan.
struct Rival {
  Request request;
  std::shared_ptr<const Plan> plan;
  double margin = 0;  // the seconds by which its estimate must win

  [[nodiscard]] bool beats(const Plan& usual) const {
    if (!plan->recipe->has_misses ||
        plan->workspace_bytes > max(request.workspace_limit, usual.workspace_bytes))
      return false;
    return request.settings.objective == AWE_OBJECTIVE_PRODUCTS
               ? plan->recipe->product_count < usual.recipe->product_count
               : plan->estimate.seconds() + margin < usual.estimate.seconds();
  }

  // Keeps only the plan's own scheme in the request, with the sizes that its remainders were found to have. A
  // recipe with misses has a single channel, and so has its record's name.
  void set_listed(const std::array<float, 2>& listed) {
    std::erase_if(request.surveyed,
                  [&](const Widths& widths) { return widths.with_misses->name != plan->recipe->name; });
    (request.encoded_a ? request.declared : request.surveyed.front()).listed = listed;
  }
};

std::optional<Rival> rival_of(const aweContext& context, Request request, const Plan& usual,
                              const MakePlan& make_plan, float each_in_a_line = kEachHopedFor) {
  request.surveyed = widths_with_misses(context.planner->catalog(), usual, request.depth, each_in_a_line);
  if (request.surveyed.empty()) return std::nullopt;
  std::shared_ptr<const Plan> plan = make_plan(request);
  return Rival{std::move(request), std::move(plan)};
}

std::optional<Rival> prepared_rival_of(const awePrepared::Planes& planes, Request request,
                                       const MakePlan& make_plan) {
  if (!planes.plan) return std::nullopt;
  request.encoded_a = encoded_by(*planes.plan);
  std::shared_ptr<const Plan> plan = make_plan(request);
  return Rival{std::move(request), std::move(plan)};
}

float count_on_the_host(const aweContext& context, const Backend& backend, const Batch& batch, int side,
                        const Plan& plan) {
  const int64_t depth = batch.member(0).depth;
  return count_misses(batch, side, plan.recipe->misses[side], plan.tiling.segment,
                      backend.kind() == AWE_BACKEND_CPU ? depth : min(depth, kHostPositionsForAGpu),
                      host_stages(context));
}

}  // namespace

void choose_misses_on_normal_data(const aweContext& context, Request& request, const MakePlan& make_plan) {
  const std::shared_ptr<const Plan> usual = make_plan(request);
  if (auto rival = rival_of(context, request, *usual, make_plan, kEachInANormalLine);
      rival && rival->beats(*usual))
    request = std::move(rival->request);
}

void choose_misses(aweContext& context, Backend& backend, Arguments& arguments, Request& request) {
  const Batch& batch = arguments.batch();
  const awePrepared* prepared = request.encoded_a ? arguments.call().prepared : nullptr;
  const bool is_cpu = backend.kind() == AWE_BACKEND_CPU;
  const Sides to_read = {prepared == nullptr, true};
  const Sides on_device = {to_read[kSideA] && !is_cpu && !batch.on_host[kSideA],
                           !is_cpu && !batch.on_host[kSideB]};
  // With arrays of pointers, `on_host` means that some member is on the host, and the others may not be.
  const bool is_unreadable = !is_cpu && !batch.strides && (batch.on_host[kSideA] || batch.on_host[kSideB]);
  if (is_unreadable || (on_device != Sides{} && context.data == AWE_DATA_WORST)) return;

  const MakePlan make_plan = [&](Request& next) {
    return plan_for(context, backend, next, context.resources);
  };
  const std::shared_ptr<const Plan> usual = make_plan(request);
  const double lines =
      real(request.batch) * real((to_read[kSideA] ? request.extent[kSideA] : 0) + request.extent[kSideB]);
  const double wasted = is_cpu ? kPlanningSeconds + lines * real(request.depth) * kCountSeconds : 0;
  if (request.settings.objective == AWE_OBJECTIVE_TIME && wasted > kMostWasted * usual->estimate.seconds())
    return;
  const bool assumes_normal = on_device != Sides{} && context.data == AWE_DATA_NORMAL;
  auto rival = prepared != nullptr ? prepared_rival_of(prepared->with_misses, request, make_plan)
                                   : rival_of(context, request, *usual, make_plan,
                                              assumes_normal ? kEachInANormalLine : kEachHopedFor);
  if (!rival) return;
  rival->margin = is_cpu ? wasted + kCpuMargin * usual->estimate.seconds() : 0;
  if (!rival->beats(*usual)) return;
  if (assumes_normal && on_device == to_read) {
    request = std::move(rival->request);
    return;
  }

  arguments.set_ranges(usual->ranges);
  const Plan& hoped = *rival->plan;
  std::array<float, 2> listed{};
  if (on_device != Sides{} && context.data == AWE_DATA_AUTO) {
    const auto advice = context.sample_history.advise_on_misses(
        backend, batch, request, *hoped.recipe, on_device, /*waits=*/false, context.resources);
    // The first call of a shape gets the resources of both plans, so that no later call has to wait.
    if (advice.is_new) reserve_if_possible(context, backend, batch, rival->request);
    if (!advice.listed) return;
    listed = *advice.listed;
  }
  if (prepared != nullptr) listed[kSideA] = prepared->listed;
  for (const int side : {kSideA, kSideB}) {
    if (to_read[side] && !on_device[side])
      listed[side] = count_on_the_host(context, backend, batch, side, hoped);
    if (listed[side] > kMostListed) return;
  }
  rival->set_listed(listed);
  rival->plan = make_plan(rival->request);
  if (rival->beats(*usual)) request = std::move(rival->request);
}

// Whether the planes pay depends on the columns of later calls, so here only A's data decides.
void prepare_with_misses(aweContext& context, const Problem& problem, Request request,
                         awePrepared& prepared) {
  Backend& backend = *context.backend;
  if (backend.kind() != AWE_BACKEND_CPU && context.data == AWE_DATA_WORST) return;
  auto rival = rival_of(context, std::move(request), *prepared.usual.plan,
                        [&](Request& next) { return plan_for(context, backend, next, context.resources); });
  if (!rival) return;
  const Batch batch{1, [&](int64_t) { return problem; }};
  const Plan& plan = *rival->plan;
  prepared.listed = backend.is_on_host(problem.operands[kSideA].data)
                        ? count_on_the_host(context, backend, batch, kSideA, plan)
                        : context.sample_history
                              .advise_on_misses(backend, batch, rival->request, *plan.recipe,
                                                {/*A*/ true, /*B*/ false}, /*waits=*/true, context.resources)
                              .listed.value_or(std::array{1.0F, 1.0F})[kSideA];
  if (prepared.listed > kMostListed) return;
  try {
    prepared.with_misses = {rival->plan, backend.prepare(problem, plan, context.resources)};
  } catch (...) {
    if (!is_a_shortage()) throw;
  }
}

}  // namespace awe

#include "src/plan/planner.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/floating/sample.hpp"
#include "src/plan/counting.hpp"
#include "src/support/error.hpp"

namespace awe {
namespace {

// An engine without planes competes only where the settings allow a product without them.
bool competes(const Engine& engine, const Request& request, const Machine& machine) {
  return (engine.uses_planes() || request.may_skip_planes()) && engine.accepts(request, machine);
}

// A candidate that the planner keeps while it looks at others.
struct Entrant {
  const Engine* engine = nullptr;
  std::shared_ptr<const Recipe> recipe;
  Widths widths;
};

// Finds the best of the candidates that it is shown, for one request on one machine.
class Contest {
 public:
  Contest(const Request& request, const Machine& machine, aweObjective_t objective)
      : request_(request), machine_(machine), counts_products_(objective == AWE_OBJECTIVE_PRODUCTS) {}

  // Returns false if the engine or the machine cannot run the candidate.
  bool consider(const Engine& engine, const std::shared_ptr<const Recipe>& recipe, const Widths& widths) {
    const Score score = score_of(engine, *recipe, widths, counts_products_ ? INFINITY : score_[0]);
    if (score < score_) {
      score_ = score;
      winner = {&engine, recipe, widths};
    }
    return score != kCannotRun;
  }

  void consider_recipes(const Engine& engine, const RecipeBook& book, const Widths& widths) {
    const auto could_win = [&](const Outline& least) { return score_of(engine, least, widths, 0) < score_; };
    const auto judge = [&](const std::shared_ptr<const Recipe>& recipe) { consider(engine, recipe, widths); };
    book.propose(request_, widths, machine_, {std::cref(could_win), std::cref(judge)});
  }

  Entrant winner;  // its engine is null until some candidate can run

 private:
  // The figures that are minimised, in order: the objective, then the other of seconds and products, and then
  // K* negated, so that among equals the longest segments win.
  using Score = std::array<double, 3>;
  static constexpr Score kCannotRun = {INFINITY, INFINITY, INFINITY};

  [[nodiscard]] Score score_of(const Engine& engine, const Outline& outline, const Widths& widths,
                               double to_beat) const {
    const int64_t length = exact_length(outline, machine_);
    const double seconds =
        length > 0 ? engine.cost({request_, widths, outline, machine_}, to_beat) : INFINITY;
    if (std::isinf(seconds)) return kCannotRun;
    const double products = outline.product_count;
    return {counts_products_ ? products : seconds, counts_products_ ? seconds : products, -real(length)};
  }

  const Request& request_;
  const Machine& machine_;
  const bool counts_products_;
  Score score_ = kCannotRun;
};

[[noreturn]] void report_no_plan(const Request& request, const Machine& machine) {
  const auto& [unit, method, objective, scheme] = request.settings;
  std::string means = unit == AWE_UNIT_AUTO ? "any unit" : fmt::format("the {} unit", kUnitNames[unit]);
  if (scheme != nullptr) means = "the scheme " + scheme->name;
  fail(AWE_STATUS_NOT_SUPPORTED, "{} has no exact plan for {} x {} bits at k = {} with {}", machine.name,
       request.declared.ranges[kSideA].bits, request.declared.ranges[kSideB].bits, request.depth, means);
}

// Adds to the contest the recipes with which this engine could multiply integers of these widths.
void enter_recipes(Contest& contest, const Engine& engine, const RecipeBook& book, const Request& request,
                   const Machine& machine, const Widths& widths) {
  const aweObjective_t objective = request.settings.objective;
  if (machine.imitates == nullptr && objective == AWE_OBJECTIVE_TIME)
    return contest.consider_recipes(engine, book, widths);
  // When a machine imitates another, or the objective is not time, recipes are ranked by another measure than
  // widths are. The recipes then need a contest of their own.
  const Machine& chooser = machine.imitates != nullptr ? *machine.imitates : machine;
  Contest of_recipes(request, chooser, objective);
  of_recipes.consider_recipes(machine.imitates != nullptr ? *chooser.planes_engine() : engine, book, widths);
  if (of_recipes.winner.engine != nullptr) contest.consider(engine, of_recipes.winner.recipe, widths);
}

Entrant choose(const RecipeBook& book, const Request& request, const Machine& machine) {
  if (request.is_empty()) return {machine.dots_engine(), book.no_planes(), request.declared};
  if (request.encoded_a) return {machine.planes_engine(), request.encoded_a->recipe, request.declared};
  // For floating point, the fewest products would mean the narrowest widths, and so a dot product for every
  // entry.
  Contest contest(request, machine, request.is_real() ? AWE_OBJECTIVE_TIME : request.settings.objective);
  const std::span<const Widths> all_widths =
      request.surveyed.empty() ? std::span(&request.declared, 1) : request.surveyed;
  bool allows_planes = request.settings.method != AWE_METHOD_DOTS || request.prepares_a;
  for (const Engine* engine : machine.engines) {
    if (!competes(*engine, request, machine)) continue;
    if (!engine->uses_planes()) {
      const bool can_run = contest.consider(*engine, book.no_planes(), request.declared);
      if (can_run && engine->is_fast_without_a_survey() && samples_for(request, machine) == 0)
        allows_planes = false;
    } else if (allows_planes) {
      for (const Widths& widths : all_widths) enter_recipes(contest, *engine, book, request, machine, widths);
    }
  }
  if (contest.winner.engine == nullptr) report_no_plan(request, machine);
  return contest.winner;
}

}  // namespace

std::shared_ptr<Plan> Planner::plan(const Request& request, const Machine& machine) const {
  const auto [engine, recipe, widths] = choose(book_, request, machine);
  const Candidate candidate{request, widths, *recipe, machine};
  std::shared_ptr<Plan> plan = engine->plan(candidate);
  plan->engine = engine;
  plan->recipe = recipe;
  plan->unit =
      recipe->has_planes() || request.settings.unit == AWE_UNIT_AUTO ? recipe->unit : request.settings.unit;
  plan->ranges = widths.ranges;
  plan->exact_length = exact_length(candidate);
  plan->tiles = tile_count(request.extent, plan->tiling);
  return plan;
}

bool prepares_a_copy(const Request& request) { return request.has_byte_types() && request.may_skip_planes(); }

int samples_for(const Request& request, const Machine& machine) {
  // A sample costs about as much as 30 entries from planes, or 200 from the FP64 engine. Taking one sample
  // for every 1,024 entries, or every 8,192 where that engine competes, keeps the survey to a few percent of
  // the call. Fewer than four samples would tell too little. kMostSamples is enough to find, nine times in
  // ten, a kind of hard entry that makes up a twentieth of C, which is when their exact sums begin to
  // dominate.
  constexpr double kFewest = 4, kMost = kMostSamples;
  double samples = real(request.batch) * real(request.extent[kSideA]) * real(request.extent[kSideB]) / 1024;
  const auto is_fast = [&](const Engine* engine) {
    return engine->is_fast_without_a_survey() && competes(*engine, request, machine);
  };
  // That engine's entries cost less still where K is below 64, and no planes compete with it there.
  if (samples >= kFewest && std::ranges::any_of(machine.engines, is_fast))
    samples /= 8 * std::max(1.0, 64 / real(request.depth * request.parts()));
  if (samples < kFewest) return 0;
  // A CPU computes a product with a narrow C so quickly that the usual sample would take too large a share of
  // its time.
  if (!machine.is_gpu() && request.may_skip_planes() && is_narrow(request.output_type))
    samples = std::max(kFewest, samples / 8);
  // A GPU samples all the entries in parallel, so it always takes the maximum.
  return machine.is_gpu() && !request.has_host_arrays() ? kMostSamples
                                                        : static_cast<int>(std::min(samples, kMost));
}

bool is_worth_a_survey(const Request& request, const Machine& machine) {
  const Settings& settings = request.settings;
  if (settings.method == AWE_METHOD_DOTS) return false;
  const double terms = real(request.extent[kSideA]) * real(request.extent[kSideB]) * real(request.depth) *
                       request.parts() * request.parts();
  if (request.may_skip_planes() &&
      terms < (request.is_real() ? machine.tiny_real_terms : machine.tiny_integer_terms))
    return false;
  if (request.is_real()) return request.exact && samples_for(request, machine) > 0;
  const auto is_sooner_done = [&](const Engine* engine) {
    return competes(*engine, request, machine) && engine->outruns_a_survey(request, machine);
  };
  if (std::ranges::any_of(machine.engines, is_sooner_done)) return false;
  // Nothing is cheaper than one product, and an integer unit takes any operands that fit its planes in one.
  const int widest = std::ranges::max(request.declared.bits());
  const auto takes_one_product = [&](aweUnit_t unit, PlaneFormat format) {
    return settings.allows(unit) && machine.unit(format).rate > 0 &&
           widest <= Choice{.integer_format = format}.digit_bits(kSideA);
  };
  return settings.scheme != nullptr || settings.method == AWE_METHOD_CRT ||
         !(takes_one_product(AWE_UNIT_INT8, PlaneFormat::int8) ||
           takes_one_product(AWE_UNIT_INT16, PlaneFormat::int16));
}

}  // namespace awe

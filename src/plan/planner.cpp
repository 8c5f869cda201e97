#include "src/plan/planner.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/floating/sample.hpp"
#include "src/plan/cutter.hpp"
#include "src/plan/tiling.hpp"
#include "src/support/error.hpp"

namespace awe {
namespace {

// The best of the recipes that it is shown, for one request on one machine.
class Contest {
 public:
  Contest(const Request& request, const Machine& machine, bool counts_products)
      : request_(request), machine_(machine), counts_products_(counts_products) {}

  void consider(const std::shared_ptr<const Recipe>& next, const Widths& its_widths) {
    const int64_t length = exact_length(*next, machine_);
    if (length == 0) return;
    const Candidate candidate{request_, its_widths, *next, machine_};
    Score score = score_of(*next, least_seconds(candidate, length), length);
    if (score < score_ && has_workspace_costs(score))
      score = score_of(*next, fastest_tiling(candidate, *next, length, SIZE_MAX).estimate.seconds(), length);
    if (score < score_) std::tie(score_, recipe, widths) = std::tie(score, next, its_widths);
  }

  // Unlike planes, doubles and bytes have no smallest tile that may exceed the limit. Returns whether it
  // fits.
  bool consider_if_it_fits(const std::shared_ptr<const Recipe>& next) {
    const PricedTiling found = fastest_tiling({request_, request_.declared, *next, machine_}, *next,
                                              INT64_MAX, request_.workspace_limit);
    if (found.workspace_bytes > request_.workspace_limit) return false;
    const Score score = score_of(*next, found.estimate.seconds(), INT64_MAX);
    if (score < score_) std::tie(score_, recipe, widths) = std::tie(score, next, request_.declared);
    return true;
  }

  void consider_proposals(const RecipeBook& book, const Widths& its_widths) {
    const auto bound = [&](const Outline& least) { return could_win(least, its_widths); };
    const auto judge = [&](const std::shared_ptr<const Recipe>& next) { consider(next, its_widths); };
    book.propose(request_, its_widths.bits(), machine_, {std::cref(bound), std::cref(judge)});
  }

  std::shared_ptr<const Recipe> recipe;  // null until one can run
  Widths widths;

 private:
  // What is minimised, in order. The last is K* negated, so that among equals the longest wins.
  using Score = std::array<double, 3>;

  [[nodiscard]] Score score_of(const Outline& outline, double seconds, int64_t length) const {
    const double products = outline.product_count;
    return {counts_products_ ? products : seconds, counts_products_ ? seconds : products,
            -static_cast<double>(length)};
  }

  [[nodiscard]] bool could_win(const Outline& outline, const Widths& its_widths) const {
    const int64_t length = exact_length(outline, machine_);
    return length > 0 && score_of(outline, least_seconds({request_, its_widths, outline, machine_}, length),
                                  length) < score_;
  }

  // Cutting takes microseconds, so it is left out where the call is too short to fill the cache.
  [[nodiscard]] bool has_workspace_costs(const Score& score) const {
    constexpr double kShortCall = 1e-3;
    return machine_.cache_bytes != SIZE_MAX && score[counts_products_ ? 1 : 0] > kShortCall;
  }

  const Request& request_;
  const Machine& machine_;
  const bool counts_products_;
  Score score_ = {INFINITY, INFINITY, INFINITY};
};

// A setting that names a unit, a scheme or a count of products asks for planes, whatever the size.
bool allows_dots(const Request& request) {
  const auto& [unit, method, objective, scheme] = request.settings;
  if (request.prepares_a) return false;
  return method == AWE_METHOD_DOTS || (method == AWE_METHOD_AUTO && unit == AWE_UNIT_AUTO &&
                                       scheme == nullptr && objective == AWE_OBJECTIVE_TIME);
}

bool allows_doubles(const Request& request, const Machine& machine) {
  return !machine.is_gpu() && request.is_real() && request.exact && allows_dots(request);
}

bool allows_bytes(const Request& request, const Machine& machine) {
  return request.has_byte_types() && request.depth <= machine.deepest_bytes &&
         request.has_whole_bytes[side_of_weights(request.extent[kSideA], request.extent[kSideB])] &&
         allows_dots(request);
}

// Dot products need whole lines on the device, where planes can take host arrays a segment at a time.
bool can_stage_dots(const RecipeBook& book, const Request& request, const Machine& machine) {
  if (!request.has_host_arrays() || request.settings.method == AWE_METHOD_DOTS) return true;
  const Candidate candidate{request, request.declared, *book.dots(), machine};
  return fastest_tiling(candidate, *book.dots(), INT64_MAX, request.workspace_limit).staging_bytes <=
         request.workspace_limit;
}

[[noreturn]] void report_no_plan(const Request& request, const Machine& machine) {
  const auto& [unit, method, objective, scheme] = request.settings;
  std::string means = unit == AWE_UNIT_AUTO ? "any unit" : fmt::format("the {} unit", kUnitNames[unit]);
  if (scheme != nullptr) means = "the scheme " + scheme->name;
  fail(AWE_STATUS_NOT_SUPPORTED, "{} has no exact plan for {} x {} bits at k = {} with {}", machine.name,
       request.declared.ranges[kSideA].bits, request.declared.ranges[kSideB].bits, request.depth, means);
}

std::pair<std::shared_ptr<const Recipe>, Widths> choose(const RecipeBook& book, const Request& request,
                                                        const Machine& machine) {
  if (request.is_empty()) return {book.dots(), request.declared};
  if (request.encoded_a) return {request.encoded_a->recipe, request.declared};
  const bool counts_products = request.settings.objective == AWE_OBJECTIVE_PRODUCTS;
  // For reals, the fewest products would mean the narrowest widths, and a dot product for every entry.
  Contest overall(request, machine, counts_products && !request.is_real());
  if (allows_dots(request) && can_stage_dots(book, request, machine))
    overall.consider(book.dots(), request.declared);
  if (allows_bytes(request, machine)) overall.consider_if_it_fits(book.bytes());

  std::span<const Widths> choices =
      request.surveyed.empty() ? std::span(&request.declared, 1) : request.surveyed;
  if (request.settings.method == AWE_METHOD_DOTS && !request.prepares_a) choices = {};
  // Planes of a width that has not been fitted to the data could leave every entry to a long sum.
  if (allows_doubles(request, machine) && overall.consider_if_it_fits(book.doubles(request.parts())) &&
      samples_for(request, machine) == 0)
    choices = {};
  for (const Widths& widths : choices) {
    if (machine.imitates == nullptr && !counts_products) {
      overall.consider_proposals(book, widths);
      continue;
    }
    // The recipe for each width is then chosen by another measure than the width itself.
    Contest heat(request, machine.imitates != nullptr ? *machine.imitates : machine, counts_products);
    heat.consider_proposals(book, widths);
    if (heat.recipe) overall.consider(heat.recipe, widths);
  }
  if (!overall.recipe) report_no_plan(request, machine);
  return {overall.recipe, overall.widths};
}

}  // namespace

Plan Planner::plan(const Request& request, const Machine& machine) const {
  const auto [recipe, widths] = choose(book_, request, machine);
  const Candidate candidate{request, widths, *recipe, machine};
  const int64_t length = request.encoded_a ? request.encoded_a->exact_length : exact_length(*recipe, machine);
  auto [tiling, bytes, estimate, staging_bytes, is_cramped] =
      fastest_tiling(candidate, *recipe, length, request.workspace_limit);
  tiling.shares_planes = can_share_planes(candidate, tiling);
  const bool names_the_unit = !recipe->has_planes() && request.settings.unit != AWE_UNIT_AUTO;
  return {.recipe = recipe,
          .unit = names_the_unit ? request.settings.unit : recipe->unit,
          .ranges = widths.ranges,
          .exact_length = length,
          .tiling = tiling,
          .tiles = tile_count(request.extent, tiling),
          .workspace_bytes = bytes,
          .staging_bytes = staging_bytes,
          .is_cramped = is_cramped,
          .estimate = estimate};
}

bool prepares_a_copy(const Request& request) { return request.has_byte_types() && allows_dots(request); }

int samples_for(const Request& request, const Machine& machine) {
  // A sample costs about as much as 30 entries from planes, or 200 in doubles, so these make the survey a few
  // percent of the call. Fewer than four would tell too little. The most will find, nine times in ten, a kind
  // of entry that makes up a twentieth of C, which is when its long sums begin to dominate.
  constexpr double kFewest = 4, kMost = kMostSamples;
  const double entries_each = allows_doubles(request, machine) ? 8192 : 1024;
  const double samples =
      real(request.batch) * real(request.extent[kSideA]) * real(request.extent[kSideB]) / entries_each;
  if (samples < kFewest) return 0;
  // A device takes them all at once.
  return machine.is_gpu() && !request.has_host_arrays() ? kMostSamples
                                                        : static_cast<int>(std::min(samples, kMost));
}

bool is_worth_a_survey(const Request& request, const Machine& machine) {
  const Settings& settings = request.settings;
  if (settings.method == AWE_METHOD_DOTS) return false;
  if (allows_dots(request) && is_too_small_for_planes(request, machine)) return false;
  if (request.is_real()) return request.exact && samples_for(request, machine) > 0;
  // Nothing is cheaper than one product, and an integer unit takes any operands that fit its planes in one.
  const int widest = std::ranges::max(request.declared.bits());
  const auto takes_one_product = [&](aweUnit_t unit, Format format) {
    return settings.allows(unit) && machine.unit(format).rate > 0 &&
           widest <= Choice{.integer_format = format}.digit_bits(kSideA);
  };
  return settings.scheme != nullptr || settings.method == AWE_METHOD_CRT ||
         !(takes_one_product(AWE_UNIT_INT8, Format::int8) ||
           takes_one_product(AWE_UNIT_INT16, Format::int16));
}

}  // namespace awe

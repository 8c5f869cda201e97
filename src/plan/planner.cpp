#include "plan/planner.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "catalog/grouping.hpp"
#include "plan/tiling.hpp"
#include "support/error.hpp"

namespace awe {
namespace {

// An accumulator is written by its GEMM and read back by the reconstruction.
constexpr double kAccumulatorBytes = 8;
// Finding the residues and undoing them costs about one more accumulator for each modulus.
constexpr double kAccumulatorsPerModulus = 1;
// Moduli are priced for segments of a power of two in this range, so that a few tables serve every K.
constexpr int64_t kShortestPricedSegment = 256;
constexpr int64_t kLongestPricedSegment = 65536;
// Segments are never made shorter than this for the sake of sharing accumulators.
constexpr int64_t kShortestChosenSegment = 8192;
// On INT16, shorter segments allow larger moduli. This one allows the largest.
constexpr int64_t kShortestInt16Segment = 512;

// The units that the planner proposes by itself.
constexpr std::array kPlannedUnits = {std::pair{AWE_UNIT_INT8, Format::int8},
                                      std::pair{AWE_UNIT_INT16, Format::int16},
                                      std::pair{AWE_UNIT_FP4, Format::fp4}};

// What the planner minimises, in order.
using Cost = std::array<double, 2>;

// A channel sums in 64 bits, before the division by its denominator.
bool channels_fit_64_bits(const Recipe& recipe, int64_t depth) {
  return std::ranges::all_of(recipe.channels, [&](const Channel& channel) {
    const int term_bits =
        channel.digits[kSideA].bits + channel.digits[kSideB].bits - 2 + channel.denominator_shift;
    return depth <= (INT64_MAX >> term_bits);
  });
}

}  // namespace

bool Request::may_use(Format format) const {
  const auto is_planned = [&](const auto& planned) {
    return planned.second == format && (unit == AWE_UNIT_AUTO || unit == planned.first);
  };
  // The other moduli of a forced one are FP4's.
  return std::ranges::any_of(kPlannedUnits, is_planned) || scheme_formats[static_cast<size_t>(format)] ||
         (format == Format::fp4 && !scheme.empty());
}

int64_t exact_length(const Recipe& recipe, const Machine& machine) {
  int64_t length = INT64_MAX;
  for (const Accumulator& accumulator : recipe.accumulators) {
    const Unit& unit = machine.unit(accumulator.format);
    if (unit.rate == 0 || (accumulator.products > 1 && !unit.block_scales)) return 0;
    length = std::min(length, exact_length(unit, recipe.term_bound[static_cast<size_t>(accumulator.format)]));
  }
  return length;
}

// One run of the planner: proposes recipes and keeps the cheapest.
class Planner::Selection {
 public:
  Selection(const Planner& planner, const Request& request, const Machine& machine)
      : planner_(planner), catalog_(*planner.catalog_), request_(request), machine_(machine) {}

  std::shared_ptr<const Recipe> run() && {
    const Catalog::Entry* forced = request_.scheme.empty() ? nullptr : catalog_.find(request_.scheme);
    if (forced != nullptr && forced->record.modulus != 0 && request_.method != AWE_METHOD_DIRECT) {
      propose_residues(Format::fp4, forced);
    } else if (forced != nullptr && forced->record.modulus == 0 && request_.method != AWE_METHOD_CRT) {
      propose_records(fewest_products(std::span(&forced, 1), false), INT64_MAX);
    } else {
      for (const auto& [unit, format] : kPlannedUnits) {
        if (request_.unit == AWE_UNIT_AUTO || request_.unit == unit) propose_unit(format);
      }
    }
    return best_;
  }

 private:
  struct Shortlist {
    int64_t products = INT64_MAX;
    int64_t channels = INT64_MAX;
    std::vector<std::pair<const Catalog::Entry*, bool>> swapped_or_not;
  };

  // Seconds for one entry of C: the multiply-adds, and the plane's bytes out and back.
  [[nodiscard]] double product_seconds(Format format) const {
    const double reuse = 1.0 / static_cast<double>(request_.extent[kSideA]) +
                         1.0 / static_cast<double>(request_.extent[kSideB]);
    const double plane_bytes = 2 * reuse * bits_per_value(format) / 8;
    return static_cast<double>(request_.depth) *
           (1 / machine_.unit(format).rate + plane_bytes / machine_.bandwidth);
  }

  [[nodiscard]] Cost cost_of(double products, double seconds, double accumulators) const {
    seconds += accumulators * kAccumulatorBytes / machine_.bandwidth;
    return request_.objective == AWE_OBJECTIVE_TIME ? Cost{seconds, products} : Cost{products, seconds};
  }

  void propose(const std::shared_ptr<const Recipe>& recipe) {
    const int64_t length = exact_length(*recipe, machine_);
    if (length == 0 || (!recipe->uses_residues() && !channels_fit_64_bits(*recipe, request_.depth))) return;
    double seconds = 0;
    for (const Accumulator& accumulator : recipe->accumulators)
      seconds += accumulator.products * product_seconds(accumulator.format);
    const double accumulators = static_cast<double>(recipe->accumulators.size()) *
                                static_cast<double>(ceil_div(request_.depth, length));
    const double moduli = recipe->uses_residues() ? static_cast<double>(recipe->channels.size()) : 0;
    const Cost cost = cost_of(static_cast<double>(recipe->products.size()), seconds,
                              accumulators + kAccumulatorsPerModulus * moduli);
    // Among equals, the longest K* wins.
    if (best_ && std::pair(cost, -length) >= std::pair(best_cost_, -best_length_)) return;
    best_ = recipe;
    best_cost_ = cost;
    best_length_ = length;
  }

  void propose_direct(const Choice& choice) {
    const std::string key =
        fmt::format("{}{}x{}", choice.key(), request_.bits[kSideA], request_.bits[kSideB]);
    propose(planner_.recipes_.get(key, [&] { return direct_recipe(choice, request_.bits); }));
  }

  // Judged from the records alone, so that only the winners' tables are built. A user's records come first.
  [[nodiscard]] Shortlist fewest_products(std::span<const Catalog::Entry* const> entries,
                                          bool only_fp4) const {
    Shortlist list;
    for (auto next = entries.rbegin(); next != entries.rend(); ++next) {
      const Record& record = (*next)->record;
      if (record.modulus != 0 || (only_fp4 && !(*next)->only_fp4)) continue;
      for (const int first : {kSideA, kSideB}) {
        const int64_t channels = ceil_div(request_.bits[kSideA], record.bits[first]) *
                                 ceil_div(request_.bits[kSideB], record.bits[1 - first]);
        const std::pair counts(channels * (*next)->products, channels);
        if (counts < std::pair(list.products, list.channels)) list = {counts.first, counts.second, {}};
        if (counts == std::pair(list.products, list.channels))
          list.swapped_or_not.emplace_back(*next, first == kSideB);
        if (record.bits[kSideA] == record.bits[kSideB]) break;
      }
    }
    return list;
  }

  void propose_records(const Shortlist& list, int64_t most_products) {
    if (list.products > most_products) return;
    for (const auto& [entry, swapped] : list.swapped_or_not) {
      const auto scheme = catalog_.scheme(entry->record.name);
      for (size_t grouping = 0; grouping < scheme->groupings.size(); ++grouping)
        propose_direct({scheme, grouping, swapped});
    }
  }

  [[nodiscard]] double needed_bits() const {
    return request_.bits[kSideA] + request_.bits[kSideB] - 1 + std::log2(static_cast<double>(request_.depth));
  }

  void propose_unit(Format format) {
    if (machine_.unit(format).rate == 0) return;
    // No product is worth more than the modulus 13 on FP4, and no modulus more than its residues' bits. This
    // bound spares building whichever kind of plan cannot win.
    const double least_moduli = std::ceil(needed_bits() / (format == Format::int16 ? kInt16PlaneBits : 8));
    const double least_products =
        format == Format::fp4 ? std::ceil(needed_bits() / std::log2(13)) : least_moduli;
    if (request_.method != AWE_METHOD_CRT) {
      if (format != Format::fp4) {
        propose_direct({.integer_format = format});
      } else {
        const bool any_count = request_.method == AWE_METHOD_DIRECT;
        propose_records(fewest_products(catalog_.entries(), true),
                        any_count ? INT64_MAX : 3 * std::lround(least_products));
      }
    }
    const Cost least = cost_of(least_products, least_products * product_seconds(format),
                               least_moduli * (1 + kAccumulatorsPerModulus));
    if (request_.method != AWE_METHOD_DIRECT && (!best_ || least < best_cost_))
      propose_residues(format, nullptr);
  }

  // The price of an accumulator, where a product costs kProductPrice.
  static constexpr int64_t kProductPrice = 1024;
  [[nodiscard]] int64_t accumulator_price(Format format, int64_t segment) const {
    if (request_.objective == AWE_OBJECTIVE_PRODUCTS || format != Format::fp4) return 1;
    const double steps = kAccumulatorBytes / machine_.bandwidth * machine_.unit(format).rate;
    return 1 + 64 * std::llround(kProductPrice / 64.0 * steps / static_cast<double>(segment));
  }

  [[nodiscard]] std::vector<Choice> ways_to_multiply(Format format, int64_t segment,
                                                     const Catalog::Entry* forced) const {
    std::vector<Choice> ways;
    if (format == Format::int8) {
      for (int modulus = 2; modulus <= kMaxModulus; ++modulus) ways.push_back({.modulus = modulus});
      return ways;
    }
    const Unit& unit = machine_.unit(format);
    if (format == Format::int16) {
      const auto largest_residue =
          static_cast<int>(std::sqrt(unit.exact_sum / std::max(segment, kShortestInt16Segment)));
      for (const int modulus : coprime_moduli_from(2 * largest_residue + 1))
        ways.push_back({.modulus = modulus, .integer_format = format});
      return ways;
    }
    for (const Catalog::Entry* entry : catalog_.entries()) {
      const int modulus = entry->record.modulus;
      const bool allowed =
          entry->only_fp4 && (forced == nullptr || std::gcd(modulus, forced->record.modulus) == 1);
      if (modulus == 0 || (entry != forced && !allowed)) continue;
      const auto scheme = catalog_.scheme(entry->record.name);
      ways.push_back({scheme, 0, false, modulus});
      for (size_t grouping = 1; unit.block_scales && grouping < scheme->groupings.size(); ++grouping) {
        if (exact_length(unit, term_bound(scheme->groupings[grouping])) >= segment)
          ways.push_back({scheme, grouping, false, modulus});
      }
    }
    return ways;
  }

  [[nodiscard]] ModuliTable moduli_table(Format format, int64_t segment, int64_t price,
                                         const Catalog::Entry* forced) const {
    const auto cost = [&](const Choice& choice) {
      const int64_t overhead = price > 1 ? std::llround(kAccumulatorsPerModulus) : 0;
      return choice.products() * kProductPrice + (choice.accumulators() + overhead) * price;
    };
    std::map<int, Choice> cheapest;
    for (const Choice& way : ways_to_multiply(format, segment, forced)) {
      const auto [slot, is_new] = cheapest.try_emplace(way.modulus, way);
      if (!is_new && cost(way) <= cost(slot->second)) slot->second = way;
    }
    ModuliTable table;
    std::vector<PricedModulus> options;
    for (const auto& [modulus, choice] : cheapest) {
      table.choices.push_back(choice);
      // Free of charge and coprime to all others, a forced modulus is in every best set.
      options.push_back({modulus, forced != nullptr && modulus == forced->record.modulus ? 0 : cost(choice)});
    }
    table.sets = best_moduli_sets(options);
    return table;
  }

  void propose_cheapest_set(const ModuliTable& table) {
    auto set = std::ranges::lower_bound(table.sets, needed_bits() - 1e-6, {}, &ModuliSet::bits);
    for (; set != table.sets.end(); ++set) {
      std::vector<Choice> choices;
      std::string key;
      for (size_t i = 0; i < table.choices.size(); ++i) {
        if (!set->members[i]) continue;
        choices.push_back(table.choices[i]);
        key += choices.back().key();
      }
      if (longest_served(product_of_moduli(choices), request_.bits) >= request_.depth) {
        return propose(planner_.recipes_.get(key, [&] { return residue_recipe(choices); }));
      }
    }
  }

  void propose_residues(Format format, const Catalog::Entry* forced) {
    const Unit& unit = machine_.unit(format);
    if (unit.rate == 0) return;
    const int64_t whole = std::clamp(request_.depth, kShortestPricedSegment, kLongestPricedSegment);
    // INT8 has one way for each modulus, whatever the segment.
    int64_t segment =
        format == Format::int8 ? 1 : static_cast<int64_t>(std::bit_ceil(static_cast<uint64_t>(whole)));
    do {
      const int64_t price = accumulator_price(format, segment);
      const std::string key =
          fmt::format("{} {} {} {} {} {}", format_name(format), segment, price, unit.exact_sum,
                      unit.block_scales, forced != nullptr ? forced->record.name : "");
      propose_cheapest_set(
          *planner_.moduli_tables_.get(key, [&] { return moduli_table(format, segment, price, forced); }));
      segment /= 2;
    } while (segment >= (format == Format::int16 ? kShortestInt16Segment : kShortestChosenSegment));
  }

  const Planner& planner_;
  const Catalog& catalog_;
  const Request& request_;
  const Machine& machine_;
  std::shared_ptr<const Recipe> best_;
  Cost best_cost_{};
  int64_t best_length_ = 0;
};

std::shared_ptr<const Recipe> Planner::choose(const Request& request, const Machine& machine) const {
  if (request.depth == 0 || request.extent[kSideA] == 0 || request.extent[kSideB] == 0) {
    return recipes_.get("", [] { return Recipe{.name = "none"}; });
  }
  auto recipe = Selection(*this, request, machine).run();
  if (!recipe) {
    const std::string unit =
        request.unit == AWE_UNIT_AUTO ? "any unit" : fmt::format("the {} unit", kUnitNames[request.unit]);
    fail(AWE_STATUS_NOT_SUPPORTED, "{} has no exact plan for {} x {} bits at k = {} with {}", machine.name,
         request.bits[kSideA], request.bits[kSideB], request.depth,
         request.scheme.empty() ? unit : "the scheme " + request.scheme);
  }
  return recipe;
}

Plan Planner::plan(const Request& request, const Machine& machine) const {
  Plan plan{choose(request, machine)};
  plan.exact_length = exact_length(*plan.recipe, machine);
  plan.tiling = whole_tiling(request.extent, request.depth, plan.exact_length);
  return plan;
}

}  // namespace awe

#include "src/plan/recipe_book.hpp"

#include <algorithm>
#include <bit>
#include <climits>
#include <cmath>
#include <numeric>

#include "src/catalog/grouping.hpp"

namespace awe {
namespace {

// Moduli are chosen for segments of a power of two in this range, so that nine tables serve every K.
constexpr int64_t kShortestPricedSegment = 256;
constexpr int64_t kLongestPricedSegment = 65536;
// Shorter segments let more FP4 products share an accumulator, but each halving doubles the accumulators. At
// this length the moduli of an FP64 product need only one each, so nothing more can be gained.
constexpr int64_t kShortestFp4Segment = 8192;
// On INT16, shorter segments allow larger moduli. This length allows the largest modulus that the planes
// hold.
constexpr int64_t kShortestInt16Segment = (kExactInInt32 + 1) >> 2 * (kInt16PlaneBits - 1);

// The search for moduli uses integer costs, in which one product costs kProductPrice. An accumulator's cost
// is rounded to sixteenths of that, so that GPUs whose measured rates differ a little share their tables.
constexpr int64_t kProductPrice = 1024, kPriceQuantum = kProductPrice / 16;

// One FP4 product yields at most a residue modulo 13, or log2(13) bits, since a plane has 13 consecutive
// values.
constexpr double kMostBitsInFp4Product = 3.701;
// A recipe of FP4 digits is not built if it takes more than this many times the lower bound on the products
// of residues.
constexpr int64_t kHopelessDigits = 3;

// True if every channel's total fits its 64 bits, before the division by the scheme's denominator.
bool channels_fit_64_bits(const Recipe& recipe, int64_t depth) {
  return std::ranges::all_of(recipe.channels, [&](const Channel& channel) {
    const int term_bits =
        channel.digits[kSideA].bits + channel.digits[kSideB].bits - 2 + channel.denominator_shift;
    return depth <= (INT64_MAX >> term_bits);
  });
}

// How many low bits of the product matter. Modulo a power of two, the higher bits vanish.
int wanted_bits(const Request& request) {
  if (request.action != Action::reduce || (request.modulus & (request.modulus - 1)) != 0) return kAllBits;
  return std::max(1, std::countr_zero(request.modulus));
}

// Tells whether floating-point elements of these widths can be digits. The scaling must keep a whole
// significand, or a line's largest element could round up to the end of the range, which no digit holds.
bool can_be_digits(const Request& request, const Widths& widths) {
  const auto keeps_a_significand = [&](int side) {
    return widths.ranges[side].bits > significand_bits(request.types[side]);
  };
  return !widths.counts_on_gain && keeps_a_significand(kSideA) && keeps_a_significand(kSideB);
}

}  // namespace

class RecipeBook::Proposer {
 public:
  Proposer(const RecipeBook& book, const Request& request, const Widths& widths, const Machine& machine,
           const Judge& judge)
      : book_(book),
        catalog_(*book.catalog_),
        settings_(request.settings),
        machine_(machine),
        judge_(judge),
        bits_(widths.bits()),
        with_misses_(widths.with_misses),
        wanted_bits_(wanted_bits(request)),
        own_modulus_(request.action == Action::reduce && request.modulus < 1U << kInt16PlaneBits
                         ? static_cast<int>(request.modulus)
                         : 0),
        parts_(request.parts()),
        depth_(request.depth),
        needed_bits_(bits_[kSideA] + bits_[kSideB] - 1 + std::log2(static_cast<double>(depth_ * parts_))),
        most_channels_(request.is_real() ? 1 : INT64_MAX),
        allows_digits_(settings_.method != AWE_METHOD_CRT &&
                       (!request.is_real() || can_be_digits(request, widths))),
        allows_residues_(settings_.method != AWE_METHOD_DIGITS) {}

  // Proposes all the recipes. A forced scheme is ignored if the method setting rules out its kind, digits or
  // residues.
  void run() {
    if (with_misses_ != nullptr) return propose_record(with_misses_->name);
    const Scheme* forced = settings_.scheme;
    if (forced != nullptr && forced->modulus != 0 && allows_residues_) {
      if (!propose_own_modulus(PlaneFormat::fp4, forced)) propose_residues(PlaneFormat::fp4, forced);
      return;
    }
    if (forced != nullptr && forced->modulus == 0 && allows_digits_) return propose_record(forced->name);
    const auto is_usable = [&](aweUnit_t unit, PlaneFormat format) {
      return settings_.allows(unit) && machine_.unit(format).rate > 0;
    };
    std::array<bool, kPlaneFormats> is_served{};
    for (const auto& [unit, format] : kPlannedUnits) {
      if (!is_usable(unit, format)) continue;
      is_served[static_cast<size_t>(format)] = allows_residues_ && propose_own_modulus(format, nullptr);
      if (allows_digits_) propose_digits_on(format);
    }
    // Residues come last, so that their tables are built only if they could win.
    for (const auto& [unit, format] : kPlannedUnits) {
      if (allows_residues_ && is_usable(unit, format) && !is_served[static_cast<size_t>(format)] &&
          judge_.could_win(least_for_residues(unit, format)))
        propose_residues(format, nullptr);
    }
  }

 private:
  // The records with the fewest products, and among those with the fewest channels.
  struct Shortlist {
    int64_t products = INT64_MAX;
    int64_t channels = INT64_MAX;
    std::vector<std::pair<const Catalog::Entry*, bool>> swapped_or_not;
  };

  void propose_digits(const Choice& choice) {
    if (digit_pairs(bits_, {choice.digit_bits(kSideA), choice.digit_bits(kSideB)}, wanted_bits_) >
        most_channels_)
      return;
    const auto recipe = book_.digit_recipes_.get({choice, bits_[kSideA], bits_[kSideB], wanted_bits_},
                                                 [&] { return digit_recipe(choice, bits_, wanted_bits_); });
    if (recipe->product_count <= most_products_ && channels_fit_64_bits(*recipe, depth_))
      judge_.consider(recipe);
  }

  // Shortlists the schemes for digits from their catalogue records alone, so that only the winners' tables
  // are built. A user's records come first. A record that needs another unit than FP4, or that has misses,
  // counts only if the request names it.
  [[nodiscard]] Shortlist fewest_products(std::span<const Catalog::Entry* const> entries,
                                          bool is_named) const {
    Shortlist list;
    for (auto next = entries.rbegin(); next != entries.rend(); ++next) {
      const Record& record = (*next)->record;
      if (record.modulus != 0 || (!is_named && (!(*next)->only_fp4 || record.has_misses()))) continue;
      for (const int first : {kSideA, kSideB}) {
        if (record.has_misses() && !holds_whole_elements(record, first, bits_)) continue;
        const int64_t channels =
            digit_pairs(bits_, {record.bits[first], record.bits[1 - first]}, wanted_bits_);
        if (channels > most_channels_) continue;
        const std::pair counts(channels * (*next)->products, channels);
        if (counts < std::pair(list.products, list.channels)) list = {counts.first, counts.second, {}};
        if (counts == std::pair(list.products, list.channels))
          list.swapped_or_not.emplace_back(*next, first == kSideB);
        if (record.bits[kSideA] == record.bits[kSideB]) break;
      }
    }
    return list;
  }

  void propose_records(const Shortlist& list) {
    for (const auto& [entry, swapped] : list.swapped_or_not) {
      const auto scheme = catalog_.scheme(entry->record.name);
      for (size_t grouping = 0; grouping < scheme->groupings.size(); ++grouping)
        propose_digits({scheme, grouping, swapped});
    }
  }

  void propose_record(const std::string& name) {
    const Catalog::Entry* entry = catalog_.find(name);
    propose_records(fewest_products(std::span(&entry, 1), /*is_named=*/true));
  }

  void propose_digits_on(PlaneFormat format) {
    if (format != PlaneFormat::fp4) return propose_digits({.integer_format = format});
    const Shortlist list = fewest_products(catalog_.entries(), /*is_named=*/false);
    if (!allows_residues_ ||
        list.products <= kHopelessDigits * least_for_residues(AWE_UNIT_FP4, format).product_count)
      propose_records(list);
  }

  // The ways to compute a modular product in a single channel. A residue modulo any multiple of the caller's
  // modulus determines the result, whatever the widths and K.
  [[nodiscard]] std::vector<Choice> ways_for_own_modulus(PlaneFormat format, const Scheme* forced) const {
    if (own_modulus_ == 0) return {};
    if (format != PlaneFormat::fp4) {
      if (own_modulus_ > kMaxModulus && format != PlaneFormat::int16) return {};
      return {{.modulus = std::max(own_modulus_, 2), .integer_format = format}};
    }
    std::vector<const Catalog::Entry*> multiples;
    for (const Catalog::Entry* entry : catalog_.entries()) {
      const Record& record = entry->record;
      const bool is_allowed = forced != nullptr ? record.name == forced->name : entry->only_fp4;
      if (is_allowed && record.modulus != 0 && record.modulus % own_modulus_ == 0) multiples.push_back(entry);
    }
    std::ranges::stable_sort(multiples, {}, &Catalog::Entry::products);
    std::vector<Choice> ways;
    for (const Catalog::Entry* entry : multiples) {
      if (entry->products > multiples.front()->products) break;
      const auto scheme = catalog_.scheme(entry->record.name);
      for (size_t grouping = 0; grouping < scheme->groupings.size(); ++grouping)
        ways.push_back({.scheme = scheme, .grouping = grouping, .modulus = entry->record.modulus});
    }
    return ways;
  }

  // Proposes the recipes of ways_for_own_modulus(), and returns true if there are any. On this unit, only
  // digits that take no more products then compete with them.
  bool propose_own_modulus(PlaneFormat format, const Scheme* forced) {
    const std::vector<Choice> ways = ways_for_own_modulus(format, forced);
    for (const Choice& way : ways)
      judge_.consider(
          book_.one_modulus_recipes_.get(way, [&] { return residue_recipe(std::span(&way, 1)); }));
    most_products_ = ways.empty() ? INT_MAX : ways.front().products();
    return !ways.empty();
  }

  // A lower bound: no recipe of residues on this unit has fewer moduli, accumulators or products than this
  // outline.
  [[nodiscard]] Outline least_for_residues(aweUnit_t unit, PlaneFormat format) const {
    const auto enough = [&](double bits_each) {
      return static_cast<int>(std::ceil(needed_bits_ / bits_each));
    };
    const int moduli =
        enough(format == PlaneFormat::int16 ? kInt16PlaneBits : std::bit_width(kMaxModulus - 1U));
    const int products = parts_ * (format == PlaneFormat::fp4 ? enough(kMostBitsInFp4Product) : moduli);
    Outline least{.method = Method::residues,
                  .unit = unit,
                  .channel_count = moduli,
                  .accumulator_count = parts_ * moduli,
                  .product_count = products,
                  .pieces = enough(32),
                  .parts = parts_,
                  .mix_count = parts_ * moduli};
    least.products_in[static_cast<size_t>(format)] = products;
    least.term_bound[static_cast<size_t>(format)] = 1;
    return least;
  }

  [[nodiscard]] std::vector<Choice> ways_to_multiply(const ModuliKey& key) const {
    std::vector<Choice> ways;
    if (key.format == PlaneFormat::int8 || key.format == PlaneFormat::bf16) {
      for (int modulus = 2; modulus <= kMaxModulus; ++modulus)
        ways.push_back({.modulus = modulus, .integer_format = key.format});
      return ways;
    }
    if (key.format == PlaneFormat::int16) {
      const auto largest_residue = static_cast<int>(std::sqrt(key.exact_sum / key.segment));
      for (const int modulus : coprime_moduli_from(2 * largest_residue + 1, key.parts == 2))
        ways.push_back({.modulus = modulus, .integer_format = key.format});
      return ways;
    }
    for (const Catalog::Entry* entry : catalog_.entries()) {
      const int modulus = entry->record.modulus;
      const bool is_forced = key.forced != nullptr && entry->record.name == key.forced->name;
      const bool is_allowed =
          entry->only_fp4 && (key.forced == nullptr || std::gcd(modulus, key.forced->modulus) == 1);
      if (modulus == 0 || (!is_forced && !is_allowed)) continue;
      const auto scheme = catalog_.scheme(entry->record.name);
      ways.push_back({.scheme = scheme, .modulus = modulus});
      for (size_t grouping = 1; key.block_scales && grouping < scheme->groupings.size(); ++grouping) {
        if (exact_length(machine_.unit(key.format), term_bound(scheme->groupings[grouping])) >= key.segment)
          ways.push_back({.scheme = scheme, .grouping = grouping, .modulus = modulus});
      }
    }
    return ways;
  }

  [[nodiscard]] ModuliTable moduli_table(const ModuliKey& key) const {
    const auto cost = [&](const Choice& choice) {
      // Encoding a modulus's residues and reconstructing from them costs about one more accumulator.
      const int accumulators = choice.accumulators() + (key.accumulator_price > 1 ? 1 : 0);
      return choice.mix_count() * (choice.products() * kProductPrice + accumulators * key.accumulator_price);
    };
    std::map<int, Choice> cheapest;
    for (Choice& way : ways_to_multiply(key)) {
      way.parts = key.parts;
      const auto [slot, is_new] = cheapest.try_emplace(way.modulus, way);
      if (!is_new && cost(way) <= cost(slot->second)) slot->second = way;
    }
    ModuliTable table;
    std::vector<PricedModulus> options;
    for (const auto& [modulus, choice] : cheapest) {
      table.choices.push_back(choice);
      // A forced modulus costs nothing and is coprime to all the others, so it is in every best set.
      options.push_back(
          {modulus, key.forced != nullptr && modulus == key.forced->modulus ? 0 : cost(choice)});
    }
    table.sets = best_moduli_sets(options);
    return table;
  }

  // Proposes the cheapest set of moduli that is large enough. The logarithms only find where to start
  // looking; longest_served() decides, in integers.
  void propose_cheapest_set(const ModuliTable& table) {
    auto set = std::ranges::lower_bound(table.sets, needed_bits_ - 1e-6, {}, &ModuliSet::bits);
    for (; set != table.sets.end(); ++set) {
      const auto recipe = book_.residue_recipes_.get(&*set, [&] {
        std::vector<Choice> choices;
        for (size_t i = 0; i < table.choices.size(); ++i) {
          if (set->members[i]) choices.push_back(table.choices[i]);
        }
        return residue_recipe(choices);
      });
      if (longest_served(recipe->product_of_moduli, bits_) >= depth_ * parts_) return judge_.consider(recipe);
    }
  }

  // What one more accumulator costs, in the units of kProductPrice. A GPU's GEMM writes the accumulator to
  // memory, and the epilogue reads it back. The least price, 1, only breaks ties between equal counts of
  // products.
  [[nodiscard]] int64_t accumulator_price(PlaneFormat format, int64_t segment) const {
    if (settings_.objective == AWE_OBJECTIVE_PRODUCTS || format != PlaneFormat::fp4 || !machine_.is_gpu())
      return 1;
    const double products = 2 * sizeof(float) / machine_.gpu.bandwidth * machine_.unit(format).rate /
                            static_cast<double>(segment);
    const double price = kProductPrice * products;
    return 1 + kPriceQuantum * std::llround(price / kPriceQuantum);
  }

  // Proposes one set of moduli for segments as long as K, and one for each halving of the segment that could
  // help.
  void propose_residues(PlaneFormat format, const Scheme* forced) {
    const Unit& unit = machine_.unit(format);
    if (unit.rate == 0) return;
    const bool is_int16 = format == PlaneFormat::int16;
    const int64_t whole =
        std::clamp(depth_, is_int16 ? kShortestInt16Segment : kShortestPricedSegment, kLongestPricedSegment);
    // INT8 and BF16 have one way for each modulus, whatever the segment.
    int64_t segment = is_int16 || format == PlaneFormat::fp4
                          ? static_cast<int64_t>(std::bit_ceil(static_cast<uint64_t>(whole)))
                          : 1;
    do {
      const ModuliKey key{format,         segment,           accumulator_price(format, segment),
                          unit.exact_sum, unit.block_scales, forced,
                          parts_};
      propose_cheapest_set(*book_.moduli_tables_.get(key, [&] { return moduli_table(key); }));
      segment /= 2;
    } while (segment >= (is_int16 ? kShortestInt16Segment : kShortestFp4Segment));
  }

  const RecipeBook& book_;
  const Catalog& catalog_;
  const Settings& settings_;
  const Machine& machine_;
  const Judge& judge_;
  const std::array<int, 2> bits_;
  const Record* const with_misses_;
  const int wanted_bits_;
  const int own_modulus_;  // the caller's modulus, if one channel might serve it; otherwise 0
  const int parts_;
  const int64_t depth_;
  const double needed_bits_;  // log2 of the least product of moduli that could serve
  // A floating-point element is at most one digit. Further digits would need the lines' sums, and residues
  // take fewer products at those widths.
  const int64_t most_channels_;
  const bool allows_digits_, allows_residues_;
  int most_products_ = INT_MAX;  // the most products that digits may take on the current unit
};

void RecipeBook::propose(const Request& request, const Widths& widths, const Machine& machine,
                         const Judge& judge) const {
  Proposer(*this, request, widths, machine, judge).run();
}

}  // namespace awe

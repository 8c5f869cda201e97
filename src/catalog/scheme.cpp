#include "src/catalog/scheme.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "src/catalog/grouping.hpp"
#include "src/support/error.hpp"

namespace awe {
namespace {

// The scheme that multiplies the two planes of one of a record's products. It is either a nested record, or a
// unit, which is treated as a scheme with one product whose plane is the input itself.
struct Multiplier {
  std::shared_ptr<const Scheme> scheme;
  bool swapped;

  [[nodiscard]] const Encoding& encoding(int side) const {
    return scheme->encodings[swapped ? 1 - side : side];
  }
};

std::shared_ptr<const Scheme> unit_scheme(const Magnitudes& values) {
  auto scheme = std::make_shared<Scheme>();
  scheme->coefficients = {1};
  scheme->formats = {format_for(values)};
  Encoding encoding(values.back(), 1);
  for (const int magnitude : values) {
    for (const int value : {magnitude, -magnitude})
      encoding.set(value, std::array{static_cast<int8_t>(value)});
  }
  scheme->encodings = {encoding, encoding};
  return scheme;
}

std::vector<Multiplier> resolve_multipliers(const Record& record, const FindScheme& find_inner) {
  std::vector<Multiplier> multipliers;
  for (const RecordProduct& product : record.products) {
    const bool nested = !product.inner.empty();
    multipliers.push_back(
        {nested ? find_inner(product.inner) : unit_scheme(product.values), product.swapped});
    if (nested && (record.modulus != 0 || multipliers.back().scheme->modulus != 0)) {
      fail(AWE_STATUS_BAD_CATALOG, "a record with a modulus cannot take part in nesting");
    }
    if (multipliers.back().scheme->has_misses())
      fail(AWE_STATUS_BAD_CATALOG, "\"{}\" misses values, so it cannot be nested in another record",
           product.inner);
  }
  return multipliers;
}

// Checks that the products, times their coefficients, sum to denominator x a x b. Both sides are bilinear in
// the limbs, so it is enough to compare the coefficient of each pair of limbs.
void check_identity(const Record& record) {
  if (record.modulus != 0 && record.denominator != 1) {
    fail(AWE_STATUS_BAD_CATALOG, "a record with a modulus cannot have a denominator");
  }
  for (size_t i = 0; i < record.weights[kSideA].size(); ++i) {
    for (size_t j = 0; j < record.weights[kSideB].size(); ++j) {
      Int128 excess = -Int128{record.denominator} * record.weights[kSideA][i] * record.weights[kSideB][j];
      for (const RecordProduct& product : record.products) {
        excess += Int128{product.coefficient} * product.planes[kSideA][i] * product.planes[kSideB][j];
      }
      if ((record.modulus != 0 ? excess % record.modulus : excess) != 0) {
        fail(AWE_STATUS_BAD_CATALOG, "the coefficient identity fails for the term a{} b{}", i, j);
      }
    }
  }
}

const char* side_name(int side) { return side == kSideA ? "A" : "B"; }

// Returns the record's misses in ascending order, after checking them against the limits and the widths.
Misses checked_misses(const Record& record) {
  if (!record.has_misses()) return {};
  if (record.modulus != 0) fail(AWE_STATUS_BAD_CATALOG, "a record with a modulus cannot miss values");
  Misses misses = record.misses;
  for (const int side : {kSideA, kSideB}) {
    std::vector<int>& values = misses[side];
    if (record.bits[side] > record_limits::kBitsWithMisses) {
      fail(AWE_STATUS_BAD_CATALOG, "side {} has {} bits, and a record that misses values may have at most {}",
           side_name(side), record.bits[side], record_limits::kBitsWithMisses);
    }
    if (values.size() > record_limits::kMisses) {
      fail(AWE_STATUS_BAD_CATALOG, "side {} misses {} values, and the limit is {}", side_name(side),
           values.size(), record_limits::kMisses);
    }
    const int half = 1 << (record.bits[side] - 1);
    for (const int x : values) {
      if (x == 0)
        fail(AWE_STATUS_BAD_CATALOG, "side {} cannot miss 0, which every scheme encodes", side_name(side));
      if (x < -half || x >= half) {
        fail(AWE_STATUS_BAD_CATALOG, "side {} misses {}, which is outside its width's range of {} to {}",
             side_name(side), x, -half, half - 1);
      }
    }
    std::ranges::sort(values);
    if (const auto twin = std::ranges::adjacent_find(values); twin != values.end())
      fail(AWE_STATUS_BAD_CATALOG, "side {} lists the missed value {} twice", side_name(side), *twin);
  }
  return misses;
}

// Lists the coefficient and format of every product after nested records are expanded. The nested records'
// coefficients are brought to a common denominator.
void flatten_coefficients(const Record& record, const std::vector<Multiplier>& multipliers, Scheme& scheme) {
  int inner_shift = 0;
  for (const Multiplier& multiplier : multipliers)
    inner_shift = std::max(inner_shift, multiplier.scheme->denominator_shift);
  scheme.denominator_shift = inner_shift + std::countr_zero(static_cast<uint64_t>(record.denominator));
  if (scheme.denominator_shift > 16) fail(AWE_STATUS_BAD_CATALOG, "the nested denominators exceed 2^16");
  for (size_t k = 0; k < multipliers.size(); ++k) {
    const Scheme& inner = *multipliers[k].scheme;
    for (const int64_t coefficient : inner.coefficients) {
      const Int128 flat = Int128{record.products[k].coefficient} * coefficient *
                          (1 << (inner_shift - inner.denominator_shift));
      if (flat > INT64_MAX || flat < -INT64_MAX)
        fail(AWE_STATUS_BAD_CATALOG, "a nested coefficient exceeds 64 bits");
      scheme.coefficients.push_back(static_cast<int64_t>(flat));
    }
    scheme.formats.insert(scheme.formats.end(), inner.formats.begin(), inner.formats.end());
  }
  if (scheme.coefficients.size() > record_limits::kProducts) {
    fail(AWE_STATUS_BAD_CATALOG, "it has more than {} products in all", record_limits::kProducts);
  }
}

// Builds one side's Encoding by trying every tuple of limbs. For each value it keeps the tuple that puts the
// least load on the accumulators (see load_of()), since that allows longer segments.
class Encoder {
 public:
  Encoder(const Record& record, const std::vector<Multiplier>& multipliers, const Scheme& scheme,
          const Grouping& grouping, int side)
      : record_(record),
        multipliers_(multipliers),
        grouping_(grouping),
        side_(side),
        // The table reaches beyond the declared width, for the records that nest this one.
        encoding_(record.modulus != 0 ? record.modulus / 2 : std::max(4096, 2 * scheme.half[side]),
                  static_cast<int>(scheme.coefficients.size())),
        loads_(2 * size_t(encoding_.reach()) + 1, INT64_MAX),
        planes_(scheme.coefficients.size()) {}

  Encoding run() && {
    int64_t tuples = 1;
    for (size_t limb = 0; limb < record_.weights[side_].size(); ++limb) {
      domains_.push_back(domain_of(limb));
      tuples *= static_cast<int64_t>(domains_.back().size());
      if (tuples > record_limits::kTuples) {
        fail(AWE_STATUS_BAD_CATALOG, "a side has more than {} tuples of limbs", record_limits::kTuples);
      }
    }
    limbs_.resize(domains_.size());
    enumerate(0);
    return std::move(encoding_);
  }

 private:
  // Returns the values that a limb ranges over. They are those that can be stored by the first product whose
  // plane is that limb alone, or else by the first product whose plane involves the limb.
  [[nodiscard]] std::vector<int> domain_of(size_t limb) const {
    size_t owner = 0;
    int best = 0;
    for (size_t k = 0; k < multipliers_.size(); ++k) {
      const Form& plane = record_.products[k].planes[side_];
      const bool alone = std::abs(plane[limb]) == 1 && std::ranges::count(plane, 0) + 1 == std::ssize(plane);
      const int claim = (alone ? 1 : 0) + (plane[limb] != 0 ? 1 : 0);
      if (claim > best) owner = k;
      best = std::max(best, claim);
    }
    const Encoding& stored = multipliers_[owner].encoding(side_);
    std::vector<int> domain;
    for (int x = -stored.reach(); x <= stored.reach(); ++x) {
      if (stored.has(x)) domain.push_back(x);
    }
    return domain;
  }

  void enumerate(size_t limb) {
    if (limb == limbs_.size()) return consider();
    for (const int x : domains_[limb]) {
      limbs_[limb] = x;
      enumerate(limb + 1);
    }
  }

  [[nodiscard]] int64_t evaluate(const Form& form) const {
    return std::inner_product(form.begin(), form.end(), limbs_.begin(), int64_t{0});
  }

  // Returns the value to store in product k's plane for the current limbs, or nothing if none can be stored.
  // Modulo m, any value will do that is congruent to the true one once both are multiplied by the product's
  // coefficient. docs/catalog.md calls such a plane folded.
  [[nodiscard]] std::optional<int64_t> stored_value(size_t k) const {
    const Encoding& stored = multipliers_[k].encoding(side_);
    const int64_t value = evaluate(record_.products[k].planes[side_]);
    if (record_.modulus == 0) return stored.has(value) ? std::optional(value) : std::nullopt;
    const int64_t period =
        record_.modulus / std::gcd<int64_t>(record_.modulus, record_.products[k].coefficient);
    const int64_t nearest = centred(value, period);
    const int64_t away = nearest < 0 ? -period : period;
    for (int64_t distance = 0; std::abs(distance) - period <= stored.reach(); distance += away) {
      if (stored.has(nearest - distance)) return nearest - distance;
      if (stored.has(nearest + distance)) return nearest + distance;
    }
    return std::nullopt;
  }

  void consider() {
    const int64_t total = evaluate(record_.weights[side_]);
    const int64_t x = record_.modulus != 0 ? centred(total, record_.modulus) : total;
    if (std::abs(x) > encoding_.reach()) return;
    auto next = planes_.begin();
    for (size_t k = 0; k < multipliers_.size(); ++k) {
      const auto value = stored_value(k);
      if (!value) return;
      next = std::ranges::copy(multipliers_[k].encoding(side_).planes(*value), next).out;
    }
    int64_t heaviest = 0;
    int64_t squares = 0;
    for (const Group& group : grouping_) heaviest = std::max(heaviest, load_of(group, planes_));
    for (const int8_t value : planes_) squares += int64_t{value} * value;
    const int64_t load = (heaviest << 20) + squares;  // `squares` breaks ties; 64 of them stay below 2^20
    if (load >= loads_[x + encoding_.reach()]) return;
    loads_[x + encoding_.reach()] = load;
    encoding_.set(x, planes_);
    if (2 * x == -record_.modulus && x != 0) encoding_.set(-x, planes_);  // m/2 is congruent to -m/2
  }

  const Record& record_;
  const std::vector<Multiplier>& multipliers_;
  const Grouping& grouping_;
  int side_;
  Encoding encoding_;
  std::vector<int64_t> loads_;
  std::vector<int8_t> planes_;
  std::vector<std::vector<int>> domains_;
  Form limbs_;
};

void check_coverage(const Scheme& scheme, int side) {
  const int coverage = scheme.encodings[side].coverage();
  if (coverage >= scheme.half[side]) return;
  const char* name = side_name(side);
  if (scheme.modulus != 0) {
    fail(AWE_STATUS_BAD_CATALOG, "no storable planes of side {} give the residue {}", name, coverage + 1);
  }
  fail(AWE_STATUS_BAD_CATALOG, "with storable planes the coverage of side {} is {}, and its width needs {}",
       name, coverage, scheme.half[side]);
}

// Gives each missed value planes of zeros, so that it adds nothing to a sum or to a term bound. Then checks
// that every other value of the width is encoded.
void apply_misses(Scheme& scheme, int side) {
  Encoding& encoding = scheme.encodings[side];
  const std::vector<int8_t> zeros(scheme.coefficients.size());
  for (const int x : scheme.misses[side]) encoding.set(x, zeros);
  for (int x = -scheme.half[side]; x <= scheme.last_digit(side); ++x) {
    if (!encoding.has(x)) {
      fail(AWE_STATUS_BAD_CATALOG, "no storable planes of side {} give {}, and \"misses\" does not list it",
           side_name(side), x);
    }
  }
}

}  // namespace

void Encoding::set(int64_t x, std::span<const int8_t> planes) {
  present_[x + reach_] = true;
  for (int k = 0; k < products_; ++k) planes_.at((x + reach_) * products_ + k) = planes[k];
}

int Encoding::coverage() const {
  int next = 1;
  while (has(next) && has(-next)) ++next;
  return next - 1;
}

int Scheme::largest(int side, int product) const {
  int result = 0;
  for (int x = -half[side]; x <= last_digit(side); ++x) {
    result = std::max(result, std::abs(encodings[side].planes(x)[product]));
  }
  return result;
}

Scheme verify(const Record& record, const FindScheme& find_inner) {
  check_identity(record);
  const std::vector<Multiplier> multipliers = resolve_multipliers(record, find_inner);
  Scheme scheme;
  scheme.name = record.name;
  scheme.modulus = record.modulus;
  scheme.misses = checked_misses(record);
  flatten_coefficients(record, multipliers, scheme);
  const Grouping declared = declared_grouping(scheme, record.groups);
  for (const int side : {kSideA, kSideB}) {
    scheme.half[side] = record.modulus != 0 ? record.modulus / 2 : 1 << (record.bits[side] - 1);
    scheme.encodings[side] = Encoder(record, multipliers, scheme, declared, side).run();
    if (scheme.has_misses()) {
      apply_misses(scheme, side);
    } else {
      check_coverage(scheme, side);
    }
  }
  scheme.groupings = merge_groupings(scheme, declared);
  return scheme;
}

}  // namespace awe

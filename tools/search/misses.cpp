#include "tools/search/misses.hpp"

#include <bitset>
#include <cmath>
#include <utility>

#include "src/catalog/grouping.hpp"
#include "tools/search/accumulators.hpp"

namespace awe::search {
namespace {

// A quantiser maps each line's largest magnitude to the end of the width. Among a few thousand normally
// distributed values, the largest magnitude is about this many standard deviations.
constexpr double kDeviationsInHalfWidth = 4;

constexpr int kLargestMagnitude = 1 << (record_limits::kBitsWithMisses - 1);

// A set of magnitudes. A value and its negative put the same load on an accumulator, so they are left out
// together.
using MagnitudeSet = std::bitset<kLargestMagnitude + 1>;

int half_of(const Record& record, int side) { return 1 << (record.bits[side] - 1); }

// For each pair of a magnitude of A and a magnitude of B, the most that their term changes any partial sum of
// any accumulator. The planes are those of the library's own tables, so that the library arrives at the same
// bound. A bound from the sides' loads alone would be too loose to tell which values are worth leaving out.
class TermTable {
 public:
  explicit TermTable(const Record& record) : terms_(kLargestMagnitude + 1) {
    const Scheme scheme = verify(record, /*find_inner=*/{});
    for (const Group& group : declared_grouping(scheme, record.groups)) {
      for (int x = -scheme.half[kSideA]; x < scheme.half[kSideA]; ++x) {
        for (int y = -scheme.half[kSideB]; y < scheme.half[kSideB]; ++y) {
          int64_t& term = terms_[std::abs(x)][std::abs(y)];
          term = std::max(
              term, term_of(group, scheme.encodings[kSideA].planes(x), scheme.encodings[kSideB].planes(y)));
        }
      }
    }
  }

  // Returns the magnitudes of B whose term with the magnitude `x` of A exceeds `limit`.
  [[nodiscard]] MagnitudeSet exceeding(int x, int64_t limit) const {
    MagnitudeSet partners;
    for (int y = 0; y <= kLargestMagnitude; ++y) partners[y] = terms_[x][y] > limit;
    return partners;
  }

  [[nodiscard]] int64_t bound_without(const std::array<MagnitudeSet, 2>& missed) const {
    int64_t bound = 0;
    for (int x = 0; x <= kLargestMagnitude; ++x) {
      for (int y = 0; y <= kLargestMagnitude; ++y) {
        if (!missed[kSideA][x] && !missed[kSideB][y]) bound = std::max(bound, terms_[x][y]);
      }
    }
    return bound;
  }

 private:
  // In whatever order the products are added, a partial sum lies between the sum of the negative products and
  // that of the positive ones.
  static int64_t term_of(const Group& group, std::span<const int8_t> a, std::span<const int8_t> b) {
    int64_t positive = 0;
    int64_t negative = 0;
    for (size_t i = 0; i < group.products.size(); ++i) {
      const int64_t product = group.scales[i] * a[group.products[i]] * b[group.products[i]];
      positive += std::max<int64_t>(product, 0);
      negative -= std::min<int64_t>(product, 0);
    }
    return std::max(positive, negative);
  }

  std::vector<std::array<int64_t, kLargestMagnitude + 1>> terms_;
};

// A record whose groups and misses are settled.
struct Settled {
  Record record;
  int64_t frequency = 0;
  int64_t term_bound = 0;

  [[nodiscard]] bool is_better_than(const Settled& other) const {
    return std::pair(frequency, term_bound) < std::pair(other.frequency, other.term_bound);
  }
};

// Finds the rarest values to leave out of a record so that no term of its groups exceeds a limit.
class Pruner {
 public:
  Pruner(const Record& record, int most_misses, int64_t limit)
      : record_(record), most_misses_(most_misses), table_(record) {
    for (int x = 0; x <= half_of(record, kSideA); ++x) exceeding_.push_back(table_.exceeding(x, limit));
  }

  // Returns nothing if too many values would have to be left out.
  std::optional<Settled> run() && {
    std::array<MagnitudeSet, 2> missed;
    for (const int side : {kSideA, kSideB}) {
      for (const int x : record_.misses[side]) missed[side].set(std::abs(x));
    }
    extend(0, missed);
    return std::move(best_);
  }

 private:
  // Settles A's magnitudes from `x` upwards. A magnitude with terms over the limit is either left out, or
  // kept at the price of all its partners in those terms.
  void extend(int x, const std::array<MagnitudeSet, 2>& missed) {
    for (const int side : {kSideA, kSideB}) {
      // The largest magnitude stands for one value, -half, and every other magnitude for two.
      const size_t values = 2 * missed[side].count() - (missed[side][half_of(record_, side)] ? 1 : 0);
      if (std::cmp_greater(values, most_misses_)) return;
    }
    while (x < std::ssize(exceeding_) && (exceeding_[x] & ~missed[kSideB]).none()) ++x;
    if (x == std::ssize(exceeding_)) return consider(missed);
    extend(x + 1, {MagnitudeSet(missed[kSideA]).set(x), missed[kSideB]});
    extend(x + 1, {missed[kSideA], missed[kSideB] | exceeding_[x]});
  }

  void consider(const std::array<MagnitudeSet, 2>& missed) {
    Settled next{.record = record_, .term_bound = table_.bound_without(missed)};
    for (const int side : {kSideA, kSideB}) {
      next.record.misses[side].clear();
      for (int x = -half_of(record_, side); x < half_of(record_, side); ++x) {
        if (missed[side][std::abs(x)]) next.record.misses[side].push_back(x);
      }
    }
    next.frequency = miss_frequency(next.record);
    if (!best_ || next.is_better_than(*best_)) best_ = std::move(next);
  }

  const Record& record_;
  int most_misses_;
  TermTable table_;
  std::vector<MagnitudeSet> exceeding_;  // TermTable::exceeding() for each magnitude of A
  std::optional<Settled> best_;
};

}  // namespace

int64_t miss_frequency(const Record& record) {
  int64_t frequency = 0;
  for (const int side : {kSideA, kSideB}) {
    const double deviation = half_of(record, side) / kDeviationsInHalfWidth;
    // Each value's density is rounded by itself, so that the order of the sum cannot change a rank.
    for (const int x : record.misses[side])
      frequency += std::llround(1e9 * std::exp(-x * x / (2 * deviation * deviation)) / deviation);
  }
  return frequency;
}

int64_t share_with_misses(Record& record, const std::array<const Side*, 2>& sides, int most_misses,
                          int64_t length) {
  if (!Partitions::can_enumerate(record)) return TermTable(record).bound_without({});
  const int64_t limit = (1 << 24) / length;
  // A cheap test that spares most partitions their TermTable. If the sides are alike, the term of x times x
  // is at least half of x's load, and where that exceeds the limit, one of the two sides must leave x out.
  const bool are_alike = sides[kSideA] == sides[kSideB] && record.weights[kSideA] == record.weights[kSideB];
  const std::vector<int> magnitudes = sides[kSideA]->magnitudes(record.weights[kSideA], 0);
  const auto is_hopeless = [&](const Partitions::Scales& scales) {
    const auto is_heavy = [&](int64_t load) { return load > 2 * limit; };
    return are_alike &&
           std::ranges::count_if(least_loads(*sides[kSideA], magnitudes, half_of(record, kSideA), scales),
                                 is_heavy) > 2 * ((most_misses + 1) / 2);
  };
  Partitions partitions(record);
  for (size_t groups = 1; groups < record.products.size(); ++groups) {
    std::optional<Settled> best;
    partitions.for_each(groups, [&](const Partitions::Scales& scales) {
      if (is_hopeless(scales)) return;
      Record grouped = record;
      grouped.groups = Partitions::groups_of(scales);
      std::optional<Settled> next = Pruner(grouped, most_misses, limit).run();
      if (next && (!best || next->is_better_than(*best))) best = std::move(next);
    });
    if (!best) continue;
    record = std::move(best->record);
    return best->term_bound;
  }
  return TermTable(record).bound_without({});
}

}  // namespace awe::search

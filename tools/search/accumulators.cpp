#include "tools/search/accumulators.hpp"

#include <bit>
#include <cmath>
#include <numeric>

namespace awe::search {
namespace {

constexpr size_t kMostProducts = 8;  // 8 products have 4,140 partitions

// Returns whether `scale` is the product of two integers that E4M3 block scales can hold. Each factor has at
// most 4 significant bits and is at most 224: E4M3 reaches 448, and a factor of 2 turns E2M1 into integers.
bool is_scale(int64_t scale) {
  const auto fits = [](int64_t x) {
    return x <= 224 && (x >> std::countr_zero(static_cast<uint64_t>(x))) < 16;
  };
  for (int64_t factor = 1; factor * factor <= scale && factor <= 224; ++factor) {
    if (scale % factor == 0 && fits(factor) && fits(scale / factor)) return true;
  }
  return false;
}

// Returns the magnitude of the scale that each product needs if the products in the bit mask `members` share
// an accumulator, and 0 for the other products. Returns an empty form if they cannot share one. With a
// modulus, the scales may be multiplied by any invertible residue, and the one with the least sum is taken.
Form scales_of(const Record& record, unsigned members) {
  const size_t count = record.products.size();
  const auto coefficient = [&](size_t k) {
    return (members >> k & 1) != 0 ? record.products[k].coefficient : 0;
  };
  int64_t common = record.modulus;
  for (size_t k = 0; k < count; ++k) common = std::gcd(common, coefficient(k));
  const int64_t period = record.modulus / common;
  Form best;
  int64_t least = INT64_MAX;
  Form scales(count);
  for (int64_t unit = 1; unit == 1 || 2 * unit <= period; ++unit) {
    for (size_t k = 0; k < count; ++k) {
      const int64_t scale = std::abs(coefficient(k) / common * unit);
      scales[k] = period == 0 ? scale : std::min(scale % period, period - scale % period);
    }
    const int64_t sum = std::accumulate(scales.begin(), scales.end(), int64_t{0});
    if (sum >= least || std::gcd(unit, period) != 1) continue;
    if (std::ranges::all_of(scales, [](int64_t scale) { return scale == 0 || is_scale(scale); })) {
      least = sum;
      best = scales;
    }
  }
  return best;
}

// Finds the partition of a record's products, into a given number of groups, with the smallest term bound.
class Partitioner {
 public:
  Partitioner(const Record& record, const std::array<const Side*, 2>& sides)
      : record_(record), sides_(sides), partitions_(record) {
    for (const int side : {kSideA, kSideB})
      magnitudes_[side] = sides[side]->magnitudes(record.weights[side], record.modulus);
  }

  // By the Cauchy-Schwarz inequality, a term is at most the geometric mean of the two sides' loads.
  Sharing best_with(size_t groups) {
    Sharing best = {{}, INT64_MAX};
    partitions_.for_each(groups, [&](const Partitions::Scales& chosen) {
      const int64_t square = heaviest_load(kSideA, chosen) * heaviest_load(kSideB, chosen);
      const auto bound = static_cast<int64_t>(std::sqrt(static_cast<double>(square)));
      if (bound < best.term_bound) best = {Partitions::groups_of(chosen), bound};
    });
    return best;
  }

 private:
  [[nodiscard]] int64_t heaviest_load(int side, const Partitions::Scales& chosen) const {
    const int last = record_.modulus != 0 ? record_.modulus / 2 : 1 << (record_.bits[side] - 1);
    return std::ranges::max(least_loads(*sides_[side], magnitudes_[side], last, chosen));
  }

  const Record& record_;
  std::array<const Side*, 2> sides_;
  std::array<std::vector<int>, 2> magnitudes_;
  Partitions partitions_;
};

}  // namespace

bool Partitions::can_enumerate(const Record& record) {
  return record.products.size() <= kMostProducts && format_for(record.products[0].values) == PlaneFormat::fp4;
}

Partition Partitions::groups_of(const Scales& scales) {
  Partition groups;
  for (const Form* of_group : scales) {
    auto& group = groups.emplace_back();
    for (int k = 0; k < std::ssize(*of_group); ++k) {
      if ((*of_group)[k] != 0) group.push_back(k);
    }
  }
  return groups;
}

// Tries every partition of the products in the bit mask `left` into `groups` groups. The next group always
// contains the lowest remaining product, so each partition is visited once.
void Partitions::extend(unsigned left, size_t groups, const Visit& visit) {
  if (left == 0 && groups == 0) return visit(chosen_);
  for (unsigned members = left; groups > 0 && members != 0; members = (members - 1) & left) {
    if ((members & left & -left) == 0 || (groups == 1 && members != left)) continue;
    if (!scales_[members]) scales_[members] = scales_of(record_, members);
    if (scales_[members]->empty()) continue;
    chosen_.push_back(&*scales_[members]);
    extend(left & ~members, groups - 1, visit);
    chosen_.pop_back();
  }
}

Form least_loads(const Side& side, const std::vector<int>& magnitudes, int last,
                 const Partitions::Scales& groups) {
  Form loads(last + 1, INT32_MAX);
  for (int64_t t = 0; t < side.tuples(); ++t) {
    if (magnitudes[t] > last) continue;
    const auto stored = side.stored(t);
    int64_t heaviest = 0;
    for (const Form* scales : groups) {
      int64_t load = 0;
      for (size_t k = 0; k < stored.size(); ++k) load += (*scales)[k] * stored[k] * stored[k];
      heaviest = std::max(heaviest, load);
    }
    loads[magnitudes[t]] = std::min(loads[magnitudes[t]], heaviest);
  }
  return loads;
}

Sharing fewest_accumulators(const Record& record, const std::array<const Side*, 2>& sides, int64_t length) {
  const size_t products = record.products.size();
  if (!Partitions::can_enumerate(record)) return {};
  Partitioner partitioner(record, sides);
  for (size_t groups = 1; groups < products; ++groups) {
    if (Sharing sharing = partitioner.best_with(groups); sharing.term_bound <= (1 << 24) / length)
      return sharing;
  }
  return {{}, partitioner.best_with(products).term_bound};
}

}  // namespace awe::search

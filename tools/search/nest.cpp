#include "search/nest.hpp"

#include <bit>
#include <numeric>

namespace awe::search {
namespace {

using Triple = std::array<Inner, 3>;

// The pairs (d0, d1) that one side can store, with the third digit u d0 + v d1.
struct Digits {
  const ValueSet &low, &high, &third;
  int64_t u, v;

  Digits(const Triple& triple, int side, const Form& plane)
      : low(triple[0].values(side)), high(triple[1].values(side)), third(triple[2].values(side)), u(plane[0]), v(plane[1]) {}

  [[nodiscard]] int64_t pairs() const {
    int64_t count = 0;
    const std::vector<int> lows = low.values();
    for (const int d1 : high.values()) count += std::ranges::count_if(lows, [&](int d0) { return third.has(u * d0 + v * d1); });
    return count;
  }

  // q may be negative; the sets are symmetric, so its sign can go to v instead.
  [[nodiscard]] bool reach(int64_t x, int64_t p, int64_t q) const {
    const int64_t step = std::abs(q);
    const int64_t signed_v = q < 0 ? -v : v;
    const int64_t last = std::min(high.largest(), (x + p * low.largest()) / step);
    for (int64_t d1 = (x - p * low.largest()) / step; d1 <= last; ++d1) {
      const auto rest = static_cast<int>(x - step * d1);
      if (!high.has(d1) || rest % static_cast<int>(p) != 0) continue;
      if (low.has(rest / p) && third.has(u * (rest / p) + signed_v * d1)) return true;
    }
    return false;
  }

  // The coverage if it is at least `needed`, else 0. Large values fail first.
  [[nodiscard]] int64_t coverage(const Form& weights, int64_t needed) const {
    for (int64_t x = needed; x > 0; --x) {
      if (!reach(x, weights[0], weights[1])) return 0;
    }
    while (reach(needed + 1, weights[0], weights[1])) ++needed;
    return needed;
  }
};

class NestSearch {
 public:
  NestSearch(const NestRange& range, const Pool& pool)
      : range_(range), pool_(pool), wide_(range.bits[kSideB] > range.bits[kSideA] ? kSideB : kSideA) {
    for (int products = 0; products <= range.products; ++products) inners_.push_back(pool.with_products(products));
    for (int low = 1; low < range.products; ++low) {
      for (int high = 1; low + high < range.products; ++high) {
        for (const Inner& a : inners_[low]) {
          for (const Inner& b : inners_[high]) pairs_.push_back({a, b});
        }
      }
    }
    for (int u = 1; u <= range.components; ++u) {
      for (int v = 1; v <= range.components; ++v) {
        if (std::gcd(u, v) == 1) planes_.push_back({u, v});
      }
    }
  }

  [[nodiscard]] int64_t items() const { return std::ssize(pairs_); }

  void run(int64_t item, Findings& findings) const {
    const auto [low, high] = pairs_[item];
    // The distinct-value filter, before the third digit and then with it.
    for (const int side : {kSideA, kSideB}) {
      if (std::ssize(low.values(side).values()) * std::ssize(high.values(side).values()) <= 2 * needed(side)) return;
    }
    // d0 must reach every residue modulo q.
    const int64_t largest_q = std::ssize(low.values(wide_).values());
    for (const Inner& third : inners_[range_.products - low.known->products - high.known->products]) {
      for (const Form& plane : planes_) {
        const Triple triple = {low, high, third};
        const Digits digits(triple, wide_, plane);
        if (digits.pairs() <= 2 * needed(wide_)) continue;
        for (Form weights = {1, 0}; weights[0] <= range_.low_weight; ++weights[0]) {
          for (weights[1] = -largest_q; weights[1] <= largest_q; ++weights[1]) {
            if (std::abs(weights[1]) <= weights[0] || std::gcd(weights[0], weights[1]) != 1) continue;
            if (const int64_t coverage = digits.coverage(weights, needed(wide_))) complete(triple, plane, weights, coverage, findings);
          }
        }
      }
    }
  }

 private:
  [[nodiscard]] int64_t needed(int side) const { return int64_t{1} << (range_.bits[side] - 1); }

  // The other side has a third digit of its own. Both cross terms then fix its weights: p' : q' = p v u' : q u v'.
  void complete(const Triple& triple, const Form& plane, const Form& weights, int64_t coverage, Findings& findings) const {
    for (const Form& other_plane : planes_) {
      Form other = {weights[0] * plane[1] * other_plane[0], weights[1] * plane[0] * other_plane[1]};
      other = {other[0] / std::gcd(other[0], other[1]), other[1] / std::gcd(other[0], other[1])};
      const int64_t other_coverage = Digits(triple, 1 - wide_, other_plane).coverage(other, needed(1 - wide_));
      // The third product's coefficient is p q' / (u v').
      const int64_t common = std::gcd(weights[0] * other[1], plane[0] * other_plane[1]);
      const int64_t third = weights[0] * other[1] / common;
      const int64_t denominator = plane[0] * other_plane[1] / common;
      if (other_coverage == 0 || !std::has_single_bit(static_cast<uint64_t>(denominator))) continue;

      Record record{.bits = range_.bits, .denominator = denominator};
      record.weights[wide_] = weights;
      record.weights[1 - wide_] = other;
      for (const int i : {0, 1}) {
        const int64_t coefficient = denominator * weights[i] * other[i] - third * plane[i] * other_plane[i];
        record.products.push_back(pool_.product_by(triple[i], {1 - i, i}, {1 - i, i}, coefficient));
      }
      record.products.push_back(pool_.product_by(triple[2], wide_ == kSideA ? plane : other_plane, wide_ == kSideA ? other_plane : plane, third));
      if (record.products[0].coefficient == 0 || record.products[1].coefficient == 0) continue;
      findings.add(std::move(record), range_.products, {-coverage * other_coverage, denominator});
    }
  }

  const NestRange& range_;
  const Pool& pool_;
  int wide_;
  std::vector<std::vector<Inner>> inners_;  // by their products
  std::vector<std::array<Inner, 2>> pairs_;
  std::vector<Form> planes_;
};

}  // namespace

std::vector<Record> search_nested(const NestRange& range, const Pool& pool, const Job& job) {
  const NestSearch search(range, pool);
  return run_items(job, search.items(), [&](int64_t item, Findings& findings) { search.run(item, findings); });
}

}  // namespace awe::search

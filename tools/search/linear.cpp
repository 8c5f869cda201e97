#include "tools/search/linear.hpp"

#include <bit>
#include <numeric>

#include "src/support/error.hpp"
#include "src/support/memo.hpp"
#include "tools/search/accumulators.hpp"
#include "tools/search/lattice.hpp"
#include "tools/search/misses.hpp"

namespace awe::search {
namespace {

using Indices = std::vector<int>;

constexpr size_t kMostEnumerated = size_t{1} << 24;

int64_t gcd_of(const Form& form, int64_t start = 0) {
  return std::accumulate(form.begin(), form.end(), start,
                         [](int64_t a, int64_t b) { return std::gcd(a, b); });
}

// Returns all the tuples of a given length that `accept` accepts, and in which each entry runs from first(the
// entries before it) to `last`.
template <class Tuple, class First, class Accept>
std::vector<Tuple> tuples_of(size_t length, const First& first, int last, const Accept& accept) {
  std::vector<Tuple> all;
  Tuple tuple;
  const auto extend = [&](const auto& self) -> void {
    if (tuple.size() == length) {
      if (all.size() == kMostEnumerated)
        fail(AWE_STATUS_INVALID_VALUE, "the range has more than 2^24 sets of planes or of weights");
      if (accept(tuple)) all.push_back(tuple);
      return;
    }
    for (auto x = static_cast<int>(first(tuple)); x <= last; ++x) {
      tuple.push_back(x);
      self(self);
      tuple.pop_back();
    }
  };
  extend(extend);
  return all;
}

Form with_positive_lead(Form form) {
  const auto lead = std::ranges::find_if(form, [](int64_t x) { return x != 0; });
  if (lead != form.end() && *lead < 0) std::ranges::transform(form, form.begin(), std::negate());
  return form;
}

// Returns every plane that the range allows, up to sign and common factors. The planes that are single limbs
// come first.
std::vector<Form> candidate_planes(const LinearRange& range, int limbs) {
  const auto terms = [](const Form& form) { return std::ssize(form) - std::ranges::count(form, 0); };
  auto planes = tuples_of<Form>(
      limbs, [&](auto&) { return -range.components; }, range.components,
      [&](const Form& form) {
        return gcd_of(form) == 1 && terms(form) <= range.terms && form == with_positive_lead(form);
      });
  std::ranges::reverse(planes);
  std::ranges::stable_sort(planes, {}, terms);
  return planes;
}

class LinearSearch {
 public:
  explicit LinearSearch(const LinearRange& range)
      : range_(range),
        storable_(range.storable),
        candidates_{candidate_planes(range, range.cell[kSideA]),
                    candidate_planes(range, range.cell[kSideB])} {
    const auto count = static_cast<int>(candidates_[kSideB].size());
    const int step = range.independent ? 0 : 1;
    const int fixed = range.independent || range.free_limbs ? 0 : range.cell[kSideB];
    const auto first = [&](const Indices& prefix) { return prefix.empty() ? fixed : prefix.back() + step; };
    if (range.products < fixed) return;
    sets_ = tuples_of<Indices>(range.products - fixed, first, count - 1, [&](const Indices& set) {
      return !range.independent || !range.moduli.empty() || is_first_of_its_kind(set);
    });
    for (Indices& set : sets_) {
      for (int limb = fixed - 1; limb >= 0; --limb) set.insert(set.begin(), limb);
    }
    if (range.independent) {
      sequences_ = tuples_of<Indices>(
          range.products, [](auto&) { return 0; }, static_cast<int>(candidates_[kSideA].size()) - 1,
          [](auto&) { return true; });
    }
  }

  [[nodiscard]] int64_t items() const {
    return std::ssize(sets_) * std::max<int64_t>(1, std::ssize(range_.moduli));
  }

  void run(int64_t item, Findings& findings) const {
    const int modulus = range_.moduli.empty() ? 0 : range_.moduli[item / std::ssize(sets_)];
    const Indices& set = sets_[item % std::ssize(sets_)];
    if (range_.independent) return pair_with_other_planes(set, modulus, findings);
    share_planes(planes_of(kSideB, set), modulus, findings);
  }

 private:
  [[nodiscard]] std::vector<Form> planes_of(int side, const Indices& indices) const {
    std::vector<Form> planes;
    for (const int index : indices) planes.push_back(candidates_[side][index]);
    return planes;
  }

  // Returns whether `set` is lexicographically first among the sets that differ from it only by permuting and
  // negating B's limbs. All those sets give the same schemes, so only the first is searched.
  [[nodiscard]] bool is_first_of_its_kind(const Indices& set) const {
    const std::vector<Form>& candidates = candidates_[kSideB];
    Indices order(range_.cell[kSideB]);
    std::iota(order.begin(), order.end(), 0);
    do {
      for (unsigned signs = 0; signs < 1U << (order.size() - 1); ++signs) {
        Indices image;
        for (const int index : set) {
          Form plane;
          for (const int limb : order)
            plane.push_back(candidates[index][limb] * ((signs >> limb & 1) != 0 ? -1 : 1));
          image.push_back(static_cast<int>(std::ranges::find(candidates, with_positive_lead(plane)) -
                                           candidates.begin()));
        }
        std::ranges::sort(image);
        if (image < set) return false;
      }
    } while (std::ranges::next_permutation(order).found);
    return true;
  }

  [[nodiscard]] int needed(int side, int modulus) const {
    if (modulus != 0) return modulus / 2;
    return range_.rank == Rank::values ? 1 : 1 << (range_.bits[side] - 1);
  }

  // The distinct-value filter: a side cannot cover a range that has more values than the side has tuples.
  [[nodiscard]] bool has_enough_tuples(const Side& tuples, int side) const {
    const int missed_magnitudes = (range_.misses + 1) / 2;
    return tuples.tuples() > 2L * (needed(side, 0) - missed_magnitudes);
  }

  // Returns true if a side encodes the whole range with these weights, apart from the misses that are
  // allowed.
  [[nodiscard]] bool covers(const Side& tuples, int side, const Form& weights, int modulus) const {
    if (range_.misses > 0) return std::ssize(tuples.misses(weights, needed(side, 0))) <= range_.misses;
    return tuples.coverage(weights, modulus) >= needed(side, modulus);
  }

  // Returns the weight vectors that pass the gcd filter, which rejects those with a common factor. The planes
  // are enumerated in every order and sign, so unless `any_signs` is set, positive and ascending weights
  // suffice. Modulo m, the first weight can be taken to divide m, since multiplying all the weights by an
  // invertible residue achieves that.
  [[nodiscard]] std::shared_ptr<const std::vector<Form>> weights(int side, int modulus,
                                                                 bool any_signs) const {
    return weights_.get({side, modulus, any_signs}, [&] {
      const int last = modulus != 0 ? modulus / 2 : range_.largest_weight[side];
      const auto first = [&](const Form& prefix) -> int64_t {
        if (prefix.empty() || modulus != 0) return prefix.empty() || modulus % prefix[0] == 0 ? 1 : last + 1;
        return any_signs ? -last : prefix.back();
      };
      return tuples_of<Form>(range_.cell[side], first, last,
                             [&](const Form& w) { return gcd_of(w, modulus) == 1 && modulus % w[0] == 0; });
    });
  }

  [[nodiscard]] std::vector<Form> covering_weights(int side, const Indices& set, int modulus,
                                                   bool any_signs) const {
    const Side tuples(planes_of(side, set), storable_, Form(modulus != 0 ? set.size() : 0, modulus));
    std::vector<Form> covering;
    if (modulus == 0 && !has_enough_tuples(tuples, side)) return covering;
    std::ranges::copy_if(*weights(side, modulus, any_signs), std::back_inserter(covering),
                         [&](const Form& w) { return covers(tuples, side, w, modulus); });
    return covering;
  }

  // One side's planes, with a cache of their admissible tuples for each set of folding periods.
  class Planes {
   public:
    Planes(std::vector<Form> forms, const ValueSet& storable)
        : forms_(std::move(forms)), storable_(storable) {}
    [[nodiscard]] const std::vector<Form>& forms() const { return forms_; }
    const Side& folded(const Form& periods = {}) {
      return sides_.try_emplace(periods, forms_, storable_, periods).first->second;
    }

   private:
    std::vector<Form> forms_;
    const ValueSet& storable_;
    std::map<Form, Side> sides_;
  };

  // Searches the schemes in which A and B have the same planes and the same weights.
  void share_planes(const std::vector<Form>& forms, int modulus, Findings& findings) const {
    const LinearSystem system = coefficient_system(forms, forms);
    Planes planes(forms, storable_);
    // If the products are linearly dependent, the same scheme exists with fewer of them.
    if (system.rank() < forms.size() || (modulus == 0 && !has_enough_tuples(planes.folded(), kSideA))) return;
    for (const Form& w : *weights(kSideA, modulus, /*any_signs=*/false))
      decide(system, {&planes, &planes}, w, w, modulus, findings);
  }

  // Searches the schemes in which B has the planes `set`, and A has any planes. w and v are the weights of A
  // and B.
  void pair_with_other_planes(const Indices& set, int modulus, Findings& findings) const {
    Planes b(planes_of(kSideB, set), storable_);
    if (modulus == 0 && !has_enough_tuples(b.folded(), kSideB)) return;
    std::optional<std::vector<Form>> every_v;
    for (const Indices& sequence : sequences_) {
      const std::set distinct(sequence.begin(), sequence.end());
      const auto covering = covering_.get({distinct, modulus}, [&] {
        return covering_weights(kSideA, {distinct.begin(), distinct.end()}, modulus, /*any_signs=*/false);
      });
      if (covering->empty()) continue;
      Planes a(planes_of(kSideA, sequence), storable_);
      const LinearSystem system = coefficient_system(a.forms(), b.forms());
      if (system.rank() < set.size()) continue;
      for (const Form& w : *covering) {
        const std::vector<Form> conditions = conditions_on_v(system, w);
        const LinearSystem for_v(conditions, range_.cell[kSideB]);
        if (modulus == 0 && for_v.null_space().size() == 1) {
          const Form v = with_positive_lead(for_v.null_space()[0]);
          const bool in_range = std::ranges::all_of(
              v, [&](int64_t x) { return x != 0 && std::abs(x) <= range_.largest_weight[kSideB]; });
          if (in_range) decide(system, {&a, &b}, w, v, modulus, findings);
        } else if (modulus != 0 || !for_v.null_space().empty()) {
          // In this degenerate case the conditions do not determine v, so all its candidates are tried.
          if (!every_v) every_v = covering_weights(kSideB, set, modulus, /*any_signs=*/true);
          for (const Form& v : *every_v) {
            const auto holds = [&](const Form& condition) { return modulus != 0 || dot(condition, v) == 0; };
            if (std::ranges::all_of(conditions, holds)) decide(system, {&a, &b}, w, v, modulus, findings);
          }
        }
      }
    }
  }

  // Returns the conditions for the coefficient system to have a solution. For fixed weights w of A, they are
  // linear in the weights v of B.
  [[nodiscard]] std::vector<Form> conditions_on_v(const LinearSystem& system, const Form& w) const {
    const size_t limbs = range_.cell[kSideB];
    std::vector<Form> rows;
    for (const Form& condition : system.conditions()) {
      Form& row = rows.emplace_back(limbs);
      for (size_t term = 0; term < condition.size(); ++term)
        row[term % limbs] += condition[term] * w[term / limbs];
    }
    return rows;
  }

  // Solves for the coefficients, and keeps each solution that is a valid scheme with enough coverage.
  void decide(const LinearSystem& system, const std::array<Planes*, 2>& planes, const Form& w, const Form& v,
              int modulus, Findings& findings) const {
    thread_local Form terms;
    outer_product(w, v, terms);
    for (Solution& solution : system.solve(terms, modulus)) {
      Form periods;
      for (int64_t& x : solution.numerators) {
        if (modulus == 0) break;
        x = ((x + modulus / 2) % modulus + modulus) % modulus - modulus / 2;
        periods.push_back(modulus / std::gcd<int64_t>(modulus, x));
      }
      if (!std::has_single_bit(static_cast<uint64_t>(solution.denominator)) ||
          std::ranges::count(solution.numerators, 0) > 0)
        continue;
      const Side& b = planes[kSideB]->folded(periods);
      if (!covers(b, kSideB, v, modulus)) continue;
      const Side& a = planes[kSideA]->folded(periods);
      if (!covers(a, kSideA, w, modulus)) continue;
      Record record{
          .bits = range_.bits, .modulus = modulus, .weights = {w, v}, .denominator = solution.denominator};
      for (int k = 0; k < range_.products; ++k) {
        record.products.push_back({{planes[kSideA]->forms()[k], planes[kSideB]->forms()[k]},
                                   solution.numerators[k],
                                   range_.storable});
      }
      rank_and_keep(std::move(record), {&a, &b}, findings);
    }
  }

  // Ranks a scheme first by how often the values that it cannot encode occur, and then by its accumulators.
  // The values that it leaves out to save accumulators count only after that.
  void rank_with_misses(Record record, const std::array<const Side*, 2>& sides, Findings& findings) const {
    for (const int side : {kSideA, kSideB})
      record.misses[side] = sides[side]->misses(record.weights[side], needed(side, 0));
    const int64_t unavoidable = miss_frequency(record);
    if (!findings.could_keep(record.modulus, {unavoidable})) return;
    const int64_t term_bound = share_with_misses(record, sides, range_.misses, range_.length);
    Form rank = {unavoidable, record.groups.empty() ? range_.products : std::ssize(record.groups),
                 miss_frequency(record), term_bound};
    findings.add(std::move(record), range_.products, std::move(rank));
  }

  void rank_and_keep(Record record, const std::array<const Side*, 2>& sides, Findings& findings) const {
    if (range_.misses > 0) return rank_with_misses(std::move(record), sides, findings);
    int64_t coverages = 1;
    int64_t values = 1;
    for (int side = kSideA; record.modulus == 0 && side <= kSideB; ++side) {
      const int coverage = sides[side]->coverage(record.weights[side], 0);
      coverages *= coverage;
      values *= sides[side]->values_up_to(record.weights[side], 1 << (range_.bits[side] - 1));
      record.bits[side] =
          std::min(record.bits[side], static_cast<int>(std::bit_width(static_cast<unsigned>(coverage))));
    }
    Form rank = {-values, -coverages, record.denominator};
    if (range_.rank == Rank::accumulators) {
      const Sharing sharing = fewest_accumulators(record, sides, range_.length);
      record.groups = sharing.groups;
      rank = {sharing.groups.empty() ? range_.products : std::ssize(sharing.groups), sharing.term_bound,
              -coverages};
    }
    findings.add(std::move(record), range_.products, std::move(rank));
  }

  const LinearRange& range_;
  ValueSet storable_;
  std::array<std::vector<Form>, 2> candidates_;
  std::vector<Indices> sets_;  // the candidate sets of B's planes, or of the planes that both sides share
  std::vector<Indices> sequences_;  // the candidate lists of A's planes, which pair with B's in order
  Memo<std::tuple<int, int, bool>, std::vector<Form>> weights_;
  Memo<std::pair<std::set<int>, int>, std::vector<Form>> covering_;
};

}  // namespace

std::vector<Record> search_linear(const LinearRange& range, const Job& job) {
  if (!range.independent &&
      (range.cell[kSideA] != range.cell[kSideB] || range.bits[kSideA] != range.bits[kSideB])) {
    fail(AWE_STATUS_INVALID_VALUE,
         "sides with unequal limbs or widths cannot share planes; add --independent");
  }
  if (range.misses > 0 && std::ranges::max(range.bits) > record_limits::kBitsWithMisses)
    fail(AWE_STATUS_INVALID_VALUE, "--misses needs widths of at most {} bits",
         record_limits::kBitsWithMisses);
  if (range.misses > 0 && range.rank != Rank::accumulators)
    fail(AWE_STATUS_INVALID_VALUE, "--misses works only with --rank accumulators");
  const LinearSearch search(range);
  return run_items(job, search.items(),
                   [&](int64_t item, Findings& findings) { search.run(item, findings); });
}

}  // namespace awe::search

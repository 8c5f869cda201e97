// The paper's Algorithm 2: a search for schemes whose planes are linear forms in the limbs, for exact
// products or for products modulo m.
#pragma once

#include "tools/search/runner.hpp"

namespace awe::search {

// What makes one scheme better than another: fewer accumulators, a larger coverage, or more encodable values.
enum class Rank { accumulators, coverage, values };

// The space of schemes to search. Each pair holds a value for A and a value for B.
struct LinearRange {
  // The number of limbs, and the signed width that must be covered.
  std::array<int, 2> cell{}, bits{};
  std::vector<int> moduli;  // if this is empty, the search is for exact products of the widths `bits`
  int products = 0;
  // A candidate plane has at most `terms` non-zero components, of magnitude at most `components`.
  int components = 1, terms = 2;
  std::array<int, 2> largest_weight{};
  bool independent = false;  // A and B may have different planes and weights
  bool free_limbs = false;   // with shared planes, the single limbs need not be among the planes
  Magnitudes storable;
  // Rank::values does not require the widths to be covered. It prefers schemes that encode many values within
  // the widths, which make good inner schemes for nesting.
  Rank rank = Rank::accumulators;
  int64_t length = 0;  // the K for which shared accumulators must be exact
  // The most values of its width that each side may miss. Any misses need Rank::accumulators and no moduli.
  int misses = 0;
};

std::vector<Record> search_linear(const LinearRange& range, const Job& job);

}  // namespace awe::search

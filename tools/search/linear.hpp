// The paper's Algorithm 2: schemes whose planes are linear in the limbs, exactly or modulo m.
#pragma once

#include "tools/search/runner.hpp"

namespace awe::search {

enum class Rank { accumulators, coverage, values };

struct LinearRange {
  std::array<int, 2> cell{}, bits{};
  std::vector<int> moduli;  // or none, for the widths above
  int products = 0;
  int components = 1, terms = 2;  // a candidate plane's largest component, and how many are not 0
  std::array<int, 2> largest_weight{};
  bool independent = false;  // the sides have planes and weights of their own
  bool free_limbs = false;   // with shared planes, the limbs need not be among them
  Magnitudes storable;
  // Rank::values asks for no coverage, and prefers many values within the widths, as nesting does.
  Rank rank = Rank::accumulators;
  int64_t length = 0;  // the K for which shared accumulators must be exact
};

std::vector<Record> search_linear(const LinearRange& range, const Job& job);

}  // namespace awe::search

// One side of a linear scheme: its admissible tuples, and what weights make of them.
#pragma once

#include <span>

#include "src/catalog/record.hpp"
#include "tools/search/value_set.hpp"

namespace awe::search {

class Side {
 public:
  // With periods, plane k is folded: it stores the smallest value that is congruent to it modulo periods[k].
  Side(const std::vector<Form>& planes, const ValueSet& storable, const Form& periods = {});

  [[nodiscard]] int64_t tuples() const { return std::ssize(limbs_[0]); }
  [[nodiscard]] std::span<const int> stored(int64_t tuple) const {
    return std::span(stored_).subspan(tuple * planes_, planes_);
  }

  // The magnitude of each tuple's value, or of its centred residue.
  [[nodiscard]] const std::vector<int>& magnitudes(const Form& weights, int modulus) const;
  // How many magnitudes from 1 on are reached without a gap, and how many up to `last` in all.
  [[nodiscard]] int coverage(const Form& weights, int modulus) const;
  [[nodiscard]] int values_up_to(const Form& weights, int last) const;

 private:
  size_t planes_;
  std::vector<std::vector<int>> limbs_;  // [limb][tuple]
  std::vector<int> stored_;
  mutable std::vector<int> magnitudes_;
  mutable std::vector<char> reached_;
};

}  // namespace awe::search

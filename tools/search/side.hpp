// One side, A or B, of a linear scheme. A tuple is a value for each limb, and is admissible if the unit can
// store all its planes. Side lists the admissible tuples, and finds the integers that they encode under given
// weights.
#pragma once

#include <span>

#include "src/catalog/record.hpp"
#include "tools/search/value_set.hpp"

namespace awe::search {

class Side {
 public:
  // If `periods` is given, plane k is folded: it stores the storable value of least magnitude that is
  // congruent to its true value modulo periods[k].
  Side(const std::vector<Form>& planes, const ValueSet& storable, const Form& periods = {});

  [[nodiscard]] int64_t tuples() const { return std::ssize(limbs_[0]); }
  // Returns the value that each plane stores for the tuple with this index.
  [[nodiscard]] std::span<const int> stored(int64_t tuple) const {
    return std::span(stored_).subspan(tuple * planes_, planes_);
  }

  // Returns the magnitude of each tuple's weighted sum, or with a modulus, that of its centred residue. The
  // next query overwrites the result.
  [[nodiscard]] const std::vector<int>& magnitudes(const Form& weights, int modulus) const;
  // Returns the largest X such that every magnitude from 1 to X is encoded.
  [[nodiscard]] int coverage(const Form& weights, int modulus) const;
  // Returns how many of the magnitudes from 1 to `last` are encoded.
  [[nodiscard]] int values_up_to(const Form& weights, int last) const;
  // Returns the integers in [-half, half) that are not encoded, in ascending order.
  [[nodiscard]] std::vector<int> misses(const Form& weights, int half) const;

 private:
  size_t planes_;
  std::vector<std::vector<int>> limbs_;  // [limb][tuple]
  std::vector<int> stored_;
  mutable std::vector<int> magnitudes_;
  mutable std::vector<char> reached_;
};

}  // namespace awe::search

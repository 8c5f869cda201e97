// Known schemes, each seen as a wider unit that stores whatever it encodes.
#pragma once

#include <deque>

#include "src/catalog/record.hpp"
#include "tools/search/value_set.hpp"

namespace awe::search {

struct Known {
  Record record;  // without a name for the unit itself
  int products = 1;
  int nesting = 0;
  std::array<ValueSet, 2> values;
  std::array<int64_t, 2> coverage{};
};

// A known scheme in one of its two orientations.
struct Inner {
  const Known* known;
  bool swapped;

  [[nodiscard]] const ValueSet& values(int side) const { return known->values[swapped ? 1 - side : side]; }
  [[nodiscard]] int64_t coverage(int side) const { return known->coverage[swapped ? 1 - side : side]; }
};

class Pool {
 public:
  // Takes the records without a modulus whose products all store values of the unit.
  Pool(const std::vector<Record>& records, const Magnitudes& storable);

  // Enumerates what the record encodes. Where it has no name, it gets one, and the widths that it covers.
  const Known* add(Record record);

  [[nodiscard]] const std::deque<Known>& all() const { return known_; }
  // Each orientation that stores something different.
  [[nodiscard]] std::vector<Inner> with_products(int products) const;
  [[nodiscard]] RecordProduct product_by(const Inner& inner, Form a, Form b, int64_t coefficient) const;
  // The records, each after those of the pool that it names.
  [[nodiscard]] std::vector<Record> with_their_parts(const std::vector<Record>& records) const;

 private:
  [[nodiscard]] const Known* find(const std::string& name) const;

  Magnitudes storable_;
  std::deque<Known> known_;
};

}  // namespace awe::search

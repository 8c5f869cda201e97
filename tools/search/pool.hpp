// The known schemes from which a search builds larger ones. Each is treated as a wider unit, which can store
// any integer that the scheme encodes.
#pragma once

#include <deque>

#include "src/catalog/record.hpp"
#include "tools/search/value_set.hpp"

namespace awe::search {

struct Known {
  // The record of the pool's first entry, which is the unit itself, has no name.
  Record record;
  // The number of the unit's products, including those inside inner schemes.
  int products = 1;
  // The number of levels of inner schemes.
  int nesting = 0;
  // The integers that the scheme encodes, for A and for B.
  std::array<ValueSet, 2> values;
  std::array<int64_t, 2> coverage{};
};

// A known scheme as used inside another, with its A and B sides possibly exchanged.
struct Inner {
  const Known* known;
  bool swapped;

  [[nodiscard]] const ValueSet& values(int side) const { return known->values[swapped ? 1 - side : side]; }
  [[nodiscard]] int64_t coverage(int side) const { return known->coverage[swapped ? 1 - side : side]; }
};

class Pool {
 public:
  // The pool starts with the unit whose values are `storable`, and with each record that has no modulus,
  // misses no values and runs on that unit.
  Pool(const std::vector<Record>& records, const Magnitudes& storable);

  // Adds a record, and enumerates the integers that it encodes. An unnamed record is given a name, and the
  // widths that it covers. Returns null if the record cannot run on the unit, or covers nothing.
  const Known* add(Record record);

  // Returns the integers that each side of a record can encode, whether or not it declares them missed. The
  // pool must hold the record's inner schemes.
  [[nodiscard]] std::array<ValueSet, 2> values_of(const Record& record) const;

  [[nodiscard]] const std::deque<Known>& all() const { return known_; }
  // Returns the schemes with this number of products, in both orientations, but only one of any that encode
  // the same values.
  [[nodiscard]] std::vector<Inner> with_products(int products) const;
  // Returns a product, for a new record, in which `inner` multiplies the planes a and b.
  [[nodiscard]] RecordProduct product_by(const Inner& inner, Form a, Form b, int64_t coefficient) const;
  // Returns the records, each preceded by the pool's records that it refers to.
  [[nodiscard]] std::vector<Record> with_their_parts(const std::vector<Record>& records) const;

 private:
  [[nodiscard]] const Known* find(const std::string& name) const;

  Magnitudes storable_;
  std::deque<Known> known_;
};

}  // namespace awe::search

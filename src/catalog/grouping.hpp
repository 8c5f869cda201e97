// Which products can share an accumulator through block scales, and how large its sums get.
#pragma once

#include "src/catalog/scheme.hpp"

namespace awe {

// The representative of value in [-modulus/2, modulus/2).
inline int64_t centred(int64_t value, int64_t modulus) {
  const int64_t residue = (value % modulus + modulus) % modulus;
  return 2 * residue >= modulus ? residue - modulus : residue;
}

// unit is coprime to the modulus, which is small.
int inverse_modulo(int64_t unit, int modulus);

// The sum of |scale| x plane^2 over a group. By Cauchy-Schwarz, two sides' loads bound a term.
int64_t load_of(const Group& group, std::span<const int8_t> planes);

// A record's own groups, or one for each product, without bounds. Throws BAD_CATALOG if they are not a
// partition, or if no scales fit.
Grouping declared_grouping(const Scheme& scheme, const Partition& partition);

// Merges groups two at a time, starting from single products and from the declared groups.
std::vector<Grouping> merge_groupings(const Scheme& scheme, const Grouping& declared);

int64_t term_bound(const Grouping& grouping);

}  // namespace awe

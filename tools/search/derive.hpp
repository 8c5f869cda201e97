// Closes known schemes under restriction, splitting and monotonicity. Lifting is splitting with one more
// limb.
#pragma once

#include "tools/search/pool.hpp"

namespace awe::search {

// Records, with their parts, that serve every pair of widths up to `bits` in the fewest products found.
std::vector<Record> derive_widths(Pool& pool, int bits);

struct ModulusCost {
  int products = record_limits::kProducts, accumulators = record_limits::kProducts;
  const Record* record = nullptr;  // null where two coprime factors do as well, or nothing is known
};

// The cheapest known way to multiply, indexed by the modulus.
std::vector<ModulusCost> modulus_costs(const std::vector<Record>& records);

// The records of those ways.
std::vector<Record> select_moduli(const std::vector<Record>& records);

}  // namespace awe::search

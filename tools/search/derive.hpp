// Closes known schemes under restriction, splitting and monotonicity. Lifting is splitting with one more limb.
#pragma once

#include "search/pool.hpp"

namespace awe::search {

// Records, with their parts, that serve every pair of widths up to `bits` in the fewest products found.
std::vector<Record> derive_widths(Pool& pool, int bits);

// The best record for each modulus, unless two coprime factors do as well.
std::vector<Record> select_moduli(const std::vector<Record>& records);

}  // namespace awe::search

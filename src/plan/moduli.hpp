// The exact choice of pairwise coprime moduli.
#pragma once

#include <array>
#include <bitset>
#include <span>
#include <vector>

#include "kernels/common/recipe_data.hpp"
#include "kernels/common/wide.hpp"

namespace awe {

struct PricedModulus {
  int modulus;
  int64_t cost;
};

struct ModuliSet {
  int64_t cost = 0;
  double bits = 0;                   // log2 of the product
  std::bitset<kMaxModulus> members;  // by their index among the options
};

// The least r with r^2 = -1 modulo an odd modulus, or else 0. There is one if all its primes are 1 modulo 4.
int root_of_minus_one(int modulus);

// Going down from the largest modulus, each one that is coprime to all before it, to a product beyond 2^254.
std::vector<int> coprime_moduli_from(int largest, bool need_roots);

// Every set that no other beats in both cost and product, cheapest first, up to products of 2^254. Moduli
// beyond kMaxModulus are coprime to all other options.
std::vector<ModuliSet> best_moduli_sets(std::span<const PricedModulus> options);

// The longest K for which moduli with this product determine every sum of products of the given widths:
// K 2^(bits_a - 1) 2^(bits_b - 1) must stay below half the product, by kRemainderMarginBits.
int64_t longest_served(const Wide& product, const std::array<int, 2>& bits);

}  // namespace awe

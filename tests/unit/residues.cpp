// Modular arithmetic in FP32, at the ends of its bounds.
#include <random>

#include "kernels/common/residue.hpp"
#include "support/engine.hpp"

namespace awe::test {
namespace {

// How many of the extreme and the random sums are folded wrongly.
template <class Residue>
int wrong_folds(int modulus, int factor, int slack, std::mt19937& random) {
  Channel channel{};
  channel.modulus = modulus;
  channel.reciprocal = 1.0F / static_cast<float>(modulus);
  float weights[kSumFields];
  int64_t power = factor;
  for (float& weight : weights) {
    weight = static_cast<float>(std::remainder(power, modulus));
    power *= 1 << kSumFieldBits;
  }
  const int reach = modulus / 2 + slack;
  int wrong = 0;
  for (const int32_t sum : {INT32_MIN, INT32_MAX, INT32_MAX - 1, -1, 0, static_cast<int32_t>(random())}) {
    for (const int residue : {-reach, 0, reach - 1}) {
      const Residue result = fold_residue(static_cast<Residue>(residue), sum, weights, channel);
      if ((residue + int64_t{sum} * factor - result) % modulus != 0 || std::abs(result) > reach) ++wrong;
    }
  }
  return wrong;
}

}  // namespace

TEST_CASE("Folding an accumulator is exact for every modulus, at the largest sums and weights") {
  std::mt19937 random(1);
  for (int modulus = 2; modulus < 1 << kInt16PlaneBits; ++modulus) {
    int wrong = 0;
    for (int i = 0; i < 40; ++i) {
      const int factor = modulus / 2 - 20 + i;
      wrong += wrong_folds<int16_t>(modulus, factor, 2, random);
      if (modulus <= kMaxModulus) wrong += wrong_folds<int8_t>(modulus, factor, 0, random);
    }
    INFO("modulus " << modulus);
    REQUIRE(wrong == 0);
  }
}

}  // namespace awe::test

// The conversions that the CUDA kernels make without conversion instructions, against the host's own.
#include "kernels/common/conversions.hpp"

#include <bit>
#include <cmath>

#include "support/engine.hpp"

namespace awe::test {

TEST_CASE("Every integer that an FP32 accumulator can hold is converted exactly") {
  int wrong = 0;
  for (int32_t n = -(1 << 24); n <= 1 << 24; ++n)
    wrong += integer_in_float(std::bit_cast<uint32_t>(static_cast<float>(n))) != n ? 1 : 0;
  CHECK(wrong == 0);
  CHECK(integer_in_float(std::bit_cast<uint32_t>(-0.0F)) == 0);
}

TEST_CASE("Floats are widened exactly, and NaNs keep their payloads") {
  constexpr uint32_t kFractions = 1 << 23;
  int wrong = 0;
  for (uint32_t sign_and_exponent = 0; sign_and_exponent < 512; ++sign_and_exponent) {
    // Every subnormal number is tried. Elsewhere the step is 47, which reaches the last fraction.
    const uint32_t step = sign_and_exponent % 256 == 0 ? 1 : 47;
    for (uint32_t fraction = 0; fraction < kFractions; fraction += step) {
      const uint32_t bits = sign_and_exponent * kFractions + fraction;
      const auto x = std::bit_cast<float>(bits);
      // The host's conversion would make a signalling NaN quiet.
      const uint64_t wanted =
          std::isnan(x) ? uint64_t{bits >> 31} << 63 | uint64_t{0x7FF} << 52 | uint64_t{fraction} << 29
                        : std::bit_cast<uint64_t>(double{x});
      wrong += std::bit_cast<uint64_t>(double_from_float(bits)) != wanted ? 1 : 0;
    }
  }
  CHECK(wrong == 0);
}

}  // namespace awe::test

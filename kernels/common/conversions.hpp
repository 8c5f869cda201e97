// Converts floats without a GPU's conversion instructions, each of which is reported to take as long as 64
// others on a B300. docs/performance.md gives the rates.
#pragma once

#include "kernels/common/basics.hpp"

namespace awe {

// Multiplies two floats that are given and returned as their bits. The conversions below need subnormal
// numbers, which nvcc's --ftz and --use_fast_math would flush to zero. Those flags do not affect inline PTX.
AWE_INLINE uint32_t float_product(uint32_t bits, float factor) {
#if defined(__CUDA_ARCH__)
  uint32_t product;
  asm("mul.rn.f32 %0, %1, %2;" : "=r"(product) : "r"(bits), "f"(factor));
  return product;
#else
  return same_bits<uint32_t>(same_bits<float>(bits) * factor);
#endif
}

// Returns the integer in [-2^24, 2^24] that the float with these bits holds, in three instructions.
//
// Floats are evenly spaced, 2^-149 apart, from 0 up to 2^-125, so the one that equals n x 2^-149 has the bit
// pattern n for every n up to 2^24. Multiplying by 2^-149 is therefore exact, and gives the integer as a sign
// and a magnitude. NVIDIA's GPUs multiply subnormal numbers at full speed.
AWE_INLINE int32_t integer_in_float(uint32_t bits) {
  const auto sign_and_magnitude = static_cast<int32_t>(float_product(bits, 0x1p-149F));
  // If the sign is set, the word as an INT32 is close to -2^31, and so is less than the negated magnitude.
  const int32_t negated_magnitude = (~sign_and_magnitude | INT32_MIN) + 1;
  return max(sign_and_magnitude, negated_magnitude);
}

// Returns the double that equals the float with these bits. A NaN keeps its sign and its payload.
AWE_INLINE double double_from_float(uint32_t bits) {
  constexpr uint32_t kSign = 0x80000000, kLeastNormal = 0x00800000, kInfinity = 0x7F800000;
  constexpr uint32_t kBiasDifference = 1023 - 127;
  uint32_t magnitude = bits & ~kSign;
  // The amount to add to the exponent field. Infinities and NaNs go from a field of 255 to one of 2047.
  uint32_t added = (magnitude >= kInfinity ? 2047 - 255 : kBiasDifference) << 20;
  if (magnitude < kLeastNormal) {
    // A subnormal float is a normal double, so it is first normalised by an exact multiplication.
    added = magnitude == 0 ? 0 : (kBiasDifference - 24) << 20;
    magnitude = float_product(magnitude, 0x1p24F);
  }
  const uint32_t high = ((magnitude >> 3) + added) | (bits & kSign);
  return same_bits<double>(uint64_t{high} << 32 | magnitude << 29);
}

}  // namespace awe

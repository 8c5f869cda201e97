#include "kernels/cpu/multiply.hpp"

namespace awe::cpu {
namespace {

struct Words : DotShape<Lanes4, 1, 2> {
  using Halves = int16_t __attribute__((vector_size(16)));
  using Signed = int32_t __attribute__((vector_size(16)));

  // A product of two 8-bit values fits 16 bits, and every SIMD unit multiplies those.
  static AWE_INLINE Lanes add(Lanes sum, Lanes a, Lanes b) {
    const auto products = Lanes(Halves(a) * Halves(b));
    return sum + Lanes(Signed(products << 16) >> 16) + Lanes(Signed(products) >> 16);
  }
};

}  // namespace

void multiply_portable(const MultiplyJob& job) { TiledMultiply<Words>::run(job); }

}  // namespace awe::cpu

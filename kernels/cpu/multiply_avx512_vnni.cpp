#include <immintrin.h>

#include "kernels/cpu/multiply.hpp"

namespace awe::cpu {
namespace {

struct Bytes : DotShape<Lanes16, 3, 8> {
  static AWE_INLINE Lanes add(Lanes sum, Lanes a, Lanes b) {
    return Lanes(_mm512_dpbusd_epi32(__m512i(sum), __m512i(a), __m512i(b)));
  }
};

}  // namespace

void multiply_avx512_vnni(const MultiplyJob& job) { TiledMultiply<Bytes>::run(job); }

}  // namespace awe::cpu

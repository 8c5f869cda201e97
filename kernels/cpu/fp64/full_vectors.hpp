// SIMD vectors that are filled with numbers of C's own format, and so hold twice as many floats as doubles.
// A mask of lanes has bit i for lane i.
#pragma once

#include <limits>

#include "kernels/cpu/fp64/epilogue.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

template <class Real>
struct FullVector {
  static constexpr bool kOfFloats = std::is_same_v<Real, float>;
  static constexpr int kCount = sizeof(Vector) / sizeof(Real);
  static constexpr unsigned kAll = (1U << kCount) - 1;
  using Floats __attribute__((vector_size(sizeof(Vector)))) = float;
  using Reals = std::conditional_t<kOfFloats, Floats, Vector>;
  using Ints = decltype(Reals{} < Reals{});
  using Int = std::make_signed_t<BitsOf<Real>>;

  static AWE_INLINE Reals fma(Reals a, Reals b, Reals c) {
    if constexpr (kOfFloats) {
#if defined(__AVX512F__)
      return _mm512_fmadd_ps(a, b, c);
#elif defined(__FMA__)
      return _mm256_fmadd_ps(a, b, c);
#else
      AWE_UNROLL
      for (int i = 0; i < kCount; ++i) c[i] = __builtin_fmaf(a[i], b[i], c[i]);
      return c;
#endif
    } else {
      return Lanes::fma(a, b, c);
    }
  }

  // Swaps the real and imaginary parts of complex numbers.
  template <class T>
  static AWE_INLINE T with_parts_exchanged(T x) {
    return shuffled<kCount>(x, x, [](int lane) { return lane ^ 1; });
  }

  static AWE_INLINE unsigned mask_of(Ints lanes) {
    if constexpr (kOfFloats) {
#if defined(__AVX512F__)
      return _mm512_movepi32_mask(same_bits<__m512i>(lanes));
#elif defined(__FMA__)
      return _mm256_movemask_ps(same_bits<Reals>(lanes));
#else
      return (lanes[0] & 1) | (lanes[1] & 2) | (lanes[2] & 4) | (lanes[3] & 8);
#endif
    } else {
      return Lanes::mask_of(lanes);
    }
  }

  static AWE_INLINE Ints magnitude_bits(Reals x) {
    return same_bits<Ints>(x) & std::numeric_limits<Int>::max();
  }

  static AWE_INLINE unsigned non_finite_lanes(Reals x) {
#if defined(__AVX512F__)
    constexpr int kNansAndInfinities = 0x99;
    if constexpr (kOfFloats) {
      return _mm512_fpclass_ps_mask(x, kNansAndInfinities);
    } else {
      return _mm512_fpclass_pd_mask(x, kNansAndInfinities);
    }
#else
    return mask_of(magnitude_bits(x) >= static_cast<Int>(RealTraits<Real>::kInfinity));
#endif
  }

  // Loads some lanes and zeroes the others, whose memory is not read.
  static AWE_INLINE Reals load_lanes(const Real* from, unsigned lanes) {
    if (lanes == kAll) return load<Reals>(from);
#if defined(__AVX512F__)
    if constexpr (kOfFloats) {
      return _mm512_maskz_loadu_ps(lanes, from);
    } else {
      return _mm512_maskz_loadu_pd(lanes, from);
    }
#elif defined(__FMA__)
    if constexpr (kOfFloats) {
      return _mm256_maskload_ps(from, as_signs(lanes));
    } else {
      return _mm256_maskload_pd(from, as_signs(lanes));
    }
#else
    Reals x{};
    for_each_lane(lanes, [&](int i) { x[i] = from[i]; });
    return x;
#endif
  }

  static AWE_INLINE void store_lanes(Real* to, Reals x, unsigned lanes) {
    if (lanes == kAll) return store(to, x);
#if defined(__AVX512F__)
    if constexpr (kOfFloats) {
      _mm512_mask_storeu_ps(to, lanes, x);
    } else {
      _mm512_mask_storeu_pd(to, lanes, x);
    }
#elif defined(__FMA__)
    if constexpr (kOfFloats) {
      _mm256_maskstore_ps(to, as_signs(lanes), x);
    } else {
      _mm256_maskstore_pd(to, as_signs(lanes), x);
    }
#else
    for_each_lane(lanes, [&](int i) { to[i] = x[i]; });
#endif
  }

 private:
#if defined(__FMA__) && !defined(__AVX512F__)
  // Moves bit i of a mask into the sign of lane i.
  static AWE_INLINE __m256i as_signs(unsigned lanes) {
    return kOfFloats ? _mm256_sllv_epi32(_mm256_set1_epi32(static_cast<int>(lanes)),
                                         _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24))
                     : _mm256_sllv_epi64(_mm256_set1_epi64x(lanes), _mm256_setr_epi64x(63, 62, 61, 60));
  }
#endif
};

// Rounds two vectors of doubles to one of floats.
AWE_INLINE FullVector<float>::Reals as_floats(const Vector (&x)[kVectors]) {
  const auto first = __builtin_convertvector(x[0], Lanes::Floats),
             second = __builtin_convertvector(x[1], Lanes::Floats);
  // For the general form below, GCC first clears the upper half of each operand.
#if defined(__AVX512F__)
  return _mm512_maskz_insertf32x8(0xFFFF, _mm512_castps256_ps512(first), second, 1);
#elif defined(__FMA__)
  return _mm256_set_m128(second, first);
#else
  return shuffled<kRows>(first, second, [](int lane) { return lane; });
#endif
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

// The SIMD vectors and operations of the instruction set for which kernel.cpp is being compiled. Each set has
// its own namespace, so that the linker never substitutes one set's function for another's.
#pragma once

#include <utility>

#include "kernels/cpu/fp64/kernel.hpp"

#if defined(__FMA__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace awe::cpu::AWE_FP64_NAMESPACE {

struct Lanes {
#if defined(__AVX512F__)
  static constexpr int kCount = 8, kRegisters = 32;
#elif defined(__FMA__)
  static constexpr int kCount = 4, kRegisters = 16;
#elif defined(__aarch64__)
  static constexpr int kCount = 2, kRegisters = 32;
#else
  static constexpr int kCount = 2, kRegisters = 16;
#endif
  using Vector __attribute__((vector_size(8 * kCount))) = double;
  using Floats __attribute__((vector_size(4 * kCount))) = float;
  using Words __attribute__((vector_size(8 * kCount))) = uint64_t;
  using Bits = decltype(Vector{} < Vector{});

#if defined(__FMA__) || defined(__aarch64__)
  static constexpr bool kHasFma = true;
#else
  static constexpr bool kHasFma = false;
#endif

  static AWE_INLINE Vector fma(Vector a, Vector b, Vector c) {
#if defined(__AVX512F__)
    return _mm512_fmadd_pd(a, b, c);
#elif defined(__FMA__)
    return _mm256_fmadd_pd(a, b, c);
#elif defined(__aarch64__)
    return vfmaq_f64(c, a, b);
#else
    return Vector{__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
#endif
  }

  static AWE_INLINE Floats fma(Floats a, Floats b, Floats c) {
#if defined(__AVX512F__)
    return _mm256_fmadd_ps(a, b, c);
#elif defined(__FMA__)
    return _mm_fmadd_ps(a, b, c);
#else
    return Floats{__builtin_fmaf(a[0], b[0], c[0]), __builtin_fmaf(a[1], b[1], c[1])};
#endif
  }

  // add_product() and add_product_and_rest() are the inner steps of the micro-kernel, whose register tiles
  // fill all of AVX2's registers. They use assembly because with intrinsics GCC spills sums, which halves the
  // speed.
  static AWE_INLINE void add_product(Vector& sum, Vector a, Vector b) {
#if defined(__FMA__)
    asm("vfmadd231pd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
#else
    sum = kHasFma ? fma(a, b, sum) : a * b + sum;
#endif
  }

  static AWE_INLINE void add_product_and_rest(Vector& sum, Vector& rests, Vector a, Vector b) {
#if defined(__FMA__)
    Vector rest;
    asm("vmovapd %0, %2; vfmadd231pd %4, %3, %0; vsubpd %0, %2, %2; vfmadd231pd %4, %3, %2; vaddpd %2, %1, %1"
        : "+&v"(sum), "+&v"(rests), "=&v"(rest)
        : "v"(a), "v"(b));
#else
    const Vector before = sum;
    sum = fma(a, b, before);
    rests += fma(a, b, before - sum);
#endif
  }

  static AWE_INLINE Bits indices() {
    Bits lanes;
    AWE_UNROLL
    for (int i = 0; i < kCount; ++i) lanes[i] = i;
    return lanes;
  }

  // Loads the first `count` lanes and zeroes the others, reading no memory beyond them. `count` is at least
  // 1.
  static AWE_INLINE Vector load_first(const double* from, int count) {
#if defined(__AVX512F__)
    return _mm512_maskz_loadu_pd(mask_of(indices() < count), from);
#elif defined(__FMA__)
    return _mm256_maskload_pd(from, same_bits<__m256i>(indices() < count));
#else
    return Vector{from[0], count > 1 ? from[1] : 0};
#endif
  }

  static AWE_INLINE Floats load_first(const float* from, int count) {
#if defined(__AVX512F__)
    return _mm256_maskz_loadu_ps(mask_of(indices() < count), from);
#elif defined(__FMA__)
    return _mm_maskload_ps(from, _mm_cmplt_epi32(_mm_setr_epi32(0, 1, 2, 3), _mm_set1_epi32(count)));
#else
    return Floats{from[0], count > 1 ? from[1] : 0};
#endif
  }

  // Returns a mask whose bit i is set if lane i is true.
  static AWE_INLINE unsigned mask_of(Bits lanes) {
#if defined(__AVX512F__)
    return _mm512_movepi64_mask(same_bits<__m512i>(lanes));
#elif defined(__FMA__)
    return _mm256_movemask_pd(same_bits<Vector>(lanes));
#else
    return (lanes[0] & 1) | (lanes[1] & 2);
#endif
  }
};

using Sums = Fp64Sums<Lanes>;
using Vector = Lanes::Vector;
using Bits = Lanes::Bits;
using Enclosure = Sums::Enclosure;

// A column of the register tile is kVectors vectors, and kRows is MR.
constexpr int kVectors = 2, kRows = kVectors * Lanes::kCount;
static_assert(kRows <= kMaxMr && kFp64PackNr % Lanes::kCount == 0);

constexpr unsigned kEveryLane = (1U << Lanes::kCount) - 1;

// Calls visit(i) for each set bit of `lanes`. GCC 12 would turn a plain loop with a condition into a masked
// store that faults beyond the end of C.
template <class Visit>
AWE_INLINE void for_each_lane(unsigned lanes, const Visit& visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(__builtin_ctz(lanes));
}

template <class T = Vector>
AWE_INLINE T load(const void* from) {
  T value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
AWE_INLINE void store(void* to, const T& value) {
  __builtin_memcpy(to, &value, sizeof value);
}

AWE_INLINE Vector widened(Vector x) { return x; }
AWE_INLINE Vector widened(Lanes::Floats x) {
#if defined(__AVX512F__)
  return _mm512_maskz_cvtps_pd(0xFF, x);
#elif defined(__FMA__)
  return _mm256_cvtps_pd(x);
#else
  return __builtin_convertvector(x, Vector);
#endif
}

// Returns the vector of Count lanes whose lane i is lane source(i) of x and y laid end to end.
template <class T, class Source, size_t... Lane>
AWE_INLINE auto shuffled(T x, T y, Source /*source*/, std::index_sequence<Lane...> /*lanes*/) {
  return __builtin_shufflevector(x, y, Source()(Lane)...);
}
template <int Count = Lanes::kCount, class T, class Source>
AWE_INLINE auto shuffled(T x, T y, Source source) {
  return shuffled(x, y, source, std::make_index_sequence<Count>());
}

// Swaps each lane i with lane i ^ Bit.
template <int Bit>
AWE_INLINE Vector exchanged(Vector x) {
  return shuffled(x, x, [](int lane) { return lane ^ Bit; });
}

// Transposes a square of vectors. Each step swaps the off-diagonal blocks of side Bit.
template <int Bit = 1>
AWE_INLINE void transpose(Vector (&rows)[Lanes::kCount]) {
  if constexpr (Bit < Lanes::kCount) {
    AWE_UNROLL
    for (int i = 0; i < Lanes::kCount; ++i) {
      if ((i & Bit) != 0) continue;
      const Vector x = rows[i], y = rows[i + Bit];
      rows[i] =
          shuffled(x, y, [](int lane) { return (lane & Bit) != 0 ? Lanes::kCount + lane - Bit : lane; });
      rows[i + Bit] =
          shuffled(x, y, [](int lane) { return (lane & Bit) != 0 ? Lanes::kCount + lane : lane + Bit; });
    }
    transpose<2 * Bit>(rows);
  }
}

AWE_INLINE Bits greater(Bits x, Bits y) { return x > y ? x : y; }

// The vector form of awe::worst_of().
AWE_INLINE Bits worst_of(Vector x) {
  const Bits is_nan = x != x;  // NOLINT(misc-redundant-expression)
  return (same_bits<Bits>(Sums::magnitude(x)) & ~Sums::is_finite(x)) |
         (is_nan & static_cast<int64_t>(RealTraits<double>::kNan));
}

// Copies an enclosure member by member, since GCC would copy the whole struct with narrower moves.
AWE_INLINE void assign(Enclosure& to, const Enclosure& from) {
  to.high = from.high;
  to.low = from.low;
  to.tail = from.tail;
  to.error = from.error;
}

AWE_INLINE Enclosure* enclosures_of(const RegisterTile& tile, int column) {
  return reinterpret_cast<Enclosure*>(tile.enclosures) + int64_t{column} * kVectors;
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

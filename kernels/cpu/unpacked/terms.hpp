// How the unpacked kernels present the terms of a few entries, so that one loop over memory serves every
// reduction in reductions.hpp. Each way of reading the operands is a "Terms" class, with these members:
//
//   kSums, kResults    the running values in registers, and the vectors of entries that they end as
//   for_each(visit)    calls visit(v, a, y) for each vector of terms, which belongs to running value v.
//                      Unless IsLast is false, which announces another pass, it may prefetch what follows.
//   length()           the most terms in one entry, or in one part of a complex entry
//   fold(values, join) combines the running values into the first kResults of them
//   spread(results, v) gives each lane of running value v the result of the entry that it belongs to
//
// All lanes are doubles, and the two parts of a complex number are neighbouring lanes. A mask of lanes has
// bit i for lane i. Local structs of vectors are not const in these kernels, since GCC would then keep them
// in memory.
#pragma once

#include "kernels/cpu/fp64/full_vectors.hpp"
#include "kernels/cpu/unpacked/kernel.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// The number of elements that fill a vector.
template <int Parts>
constexpr int kElements = Lanes::kCount / Parts;

// Returns the mask of the lanes of a vector's first `count` elements. `count` may be any number.
template <int Parts>
AWE_INLINE unsigned lanes_of_first(int64_t count) {
  return (1U << Parts * min<int64_t>(max<int64_t>(count, 0), kElements<Parts>)) - 1;
}

AWE_INLINE Vector only_in(unsigned lanes, Vector x) {
#if defined(__AVX512F__)
  return _mm512_maskz_mov_pd(lanes, x);
#else
  return same_bits<Vector>(same_bits<Bits>(x) & (((Bits{} + 1) << Lanes::indices() & lanes) != 0));
#endif
}

template <class Real>
AWE_INLINE Vector load_widened(const Real* from) {
  return widened(load<RealsOf<Real>>(from));
}

// Loads some lanes and zeroes the others, whose memory is not read.
template <class Real>
AWE_INLINE Vector load_widened(const Real* from, unsigned lanes) {
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<Real, float>) {
    return widened(_mm256_maskz_loadu_ps(lanes, from));
  } else {
    return _mm512_maskz_loadu_pd(lanes, from);
  }
#else
  if (lanes == kEveryLane) return load_widened(from);
  const auto full = FullVector<Real>::load_lanes(from, lanes);
  return widened(shuffled(full, full, [](int lane) { return lane; }));
#endif
}

// The second factors of a vector of terms. A vector `a` of real elements makes the terms a of[0]. One of
// complex elements also makes a' of[1], where a' is `a` with its parts exchanged.
template <int Parts>
struct Factors {
  Vector of[Parts];

  [[nodiscard]] AWE_INLINE Factors only_in(unsigned lanes) const {
    Factors kept;
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part) kept.of[part] = AWE_FP64_NAMESPACE::only_in(lanes, of[part]);
    return kept;
  }

  // Calls visit(a, b) with the two factors of each of those terms.
  template <class Visit>
  AWE_INLINE void for_each_product(Vector a, const Visit& visit) const {
    visit(a, of[0]);
    if constexpr (Parts == 2) visit(exchanged<1>(a), of[1]);
  }
};

// Makes Factors from elements of x, with the signs of a complex product in which either a or x is conjugated.
template <int Parts>
class FactorSigns {
 public:
  AWE_INLINE FactorSigns(bool conjugates_a, bool conjugates_x) {
    const Bits of_imaginary_parts = (Lanes::indices() & 1) << 63;
    signs_[0] = conjugates_a ? of_imaginary_parts : Bits{};
    signs_[Parts - 1] =
        (conjugates_a ? Bits{} : of_imaginary_parts ^ INT64_MIN) ^ (conjugates_x ? INT64_MIN : 0);
  }

  // The factors for one element in every lane.
  template <class Real>
  [[nodiscard]] AWE_INLINE Factors<Parts> of_element(const Real* x) const {
    return with_signs(Sums::all(x[0]), Sums::all(x[Parts - 1]));
  }

  // The factors for a vector of consecutive elements.
  [[nodiscard]] AWE_INLINE Factors<Parts> of_vector(Vector x) const {
    if constexpr (Parts == 1) return {{x}};
    return with_signs(shuffled(x, x, [](int lane) { return lane & ~1; }),
                      shuffled(x, x, [](int lane) { return lane | 1; }));
  }

 private:
  [[nodiscard]] AWE_INLINE Factors<Parts> with_signs(Vector real, Vector imag) const {
    if constexpr (Parts == 1) {
      return {{real}};
    } else {
      return {{same_bits<Vector>(same_bits<Bits>(real) ^ signs_[0]),
               same_bits<Vector>(same_bits<Bits>(imag) ^ signs_[1])}};
    }
  }

  Bits signs_[Parts];
};

// The base of a Terms class in which each lane of each running value is an entry of its own.
template <int Vectors>
struct LanesAreEntries {
  static constexpr int kSums = Vectors, kResults = Vectors;

  template <class Join>
  static AWE_INLINE void fold(Vector (&/*values*/)[kSums], const Join& /*join*/) {}
  static AWE_INLINE Vector spread(const Vector* results, int v) { return results[v]; }
};

template <class Real>
__attribute__((noinline)) void gather(const StridedVector& x, int64_t first, int count, Real* __restrict to) {
  dispatch<kBlasTypes>(x.type, [&]<class Part, int Parts>(ElementTag<Part, Parts>) AWE_INLINE_LAMBDA {
    const Part* from = static_cast<const Part*>(x.data) + first * x.stride * Parts;
    if (x.stride == 1) {
      for (int i = 0; i < count * Parts; i += Lanes::kCount)
        store(to + i, __builtin_convertvector(load_widened(from + i, lanes_of_first<1>(count * Parts - i)),
                                              RealsOf<Real>));
      return;
    }
    for (int i = 0; i < count * Parts; i += Parts, from += x.stride * Parts) {
      to[i] = static_cast<Real>(awe::widened(from[0]));
      to[i + Parts - 1] = static_cast<Real>(awe::widened(from[Parts - 1]));
    }
  });
}

// Returns `count` consecutive elements of a vector as Reals: in place if they are stored so, and otherwise
// copied into `buffer`, which must hold whole vectors.
template <class Real>
AWE_INLINE const Real* run_of(const StridedVector& x, int64_t first, int count, Real* buffer) {
  if (x.stride == 1 && is_in(kTypesMadeOf<kTypeOf<Real>>, x.type))
    return static_cast<const Real*>(x.data) + first * parts_of(x.type);
  gather(x, first, count, buffer);
  return buffer;
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

// Short sums that are rounded to nearest with the least latency. The offset level can add its first term only
// once it has a bound on all of them. A two-sum needs no bound, and so suits a sum whose result something
// waits for.
#pragma once

#include "kernels/cpu/unpacked/terms.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

template <class Real>
AWE_INLINE RealsOf<Real> narrowed_to(Vector x) {
  return __builtin_convertvector(x, RealsOf<Real>);
}

template <class Real>
struct Nearest {
  RealsOf<Real> value;
  Bits is_decided;

  // Takes the lanes that are still undecided from another test.
  AWE_INLINE void complete_from(const Nearest& other) {
    value = narrowed_to<Real>(is_decided != 0 ? widened(value) : widened(other.value));
    is_decided |= other.is_decided;
  }
  [[nodiscard]] AWE_INLINE bool decides(unsigned lanes) const {
    return (~Lanes::mask_of(is_decided) & lanes) == 0;
  }
};

// The rounding test for a number within `error` of high + low. The error must cover the rounding of low plus
// or minus itself. Zeros, whose sign is in doubt, and overflows are left undecided. The value is not taken
// from an end, so that whatever uses it need not wait for the error.
template <class Real>
AWE_INLINE Nearest<Real> nearest_of(Vector high, Vector low, Vector error) {
  const Vector reach =
      std::is_same_v<Real, float> ? error + (Sums::magnitude(high) + Sums::magnitude(low)) * 0x1p-51 : error;
  const Vector below = widened(narrowed_to<Real>(high + (low - reach))),
               above = widened(narrowed_to<Real>(high + (low + reach)));
  return {narrowed_to<Real>(high + low), (below == above) & (below != 0) & Sums::is_finite(below)};
}

// A sum of n terms whose magnitudes total M, to be rounded to a Real. With u for 2^-53:
//
// - For a double, the errors of the products and of the additions are found exactly, and each is at most
//   u M. Adding those up errs by less than (n + 2)^2 u^2 M.
// - For a float, the factors are floats too. The products are then exact, and their plain sum errs by less
//   than n u M.
template <class Real>
struct TwoSums {
  static constexpr bool kOfFloats = std::is_same_v<Real, float>;

  // Adding a negative zero changes nothing, so for floats the compiler drops `low`.
  Vector high, low = -Vector{}, magnitudes;

  AWE_INLINE explicit TwoSums(Vector first) : high(first), magnitudes(Sums::magnitude(first) + kLeastBound) {}

  template <int Parts>
  AWE_INLINE void add(Vector elements, const Factors<Parts>& y) {
    y.for_each_product(elements, [&](Vector a, Vector b) AWE_INLINE_LAMBDA {
      const Vector product = a * b;
      magnitudes += Sums::magnitude(product);
      add_to_high(product, Sums::product_error(a, b, product));
    });
  }

  // Adds to each lane the one that is Step away.
  template <int Step>
  AWE_INLINE void fold() {
    magnitudes += exchanged<Step>(magnitudes);
    add_to_high(exchanged<Step>(high), exchanged<Step>(low));
  }

  // The bound has a margin for its own roundings, and for those of nearest_of().
  [[nodiscard]] AWE_INLINE Vector error(int n) const {
    return magnitudes * (kOfFloats ? n * 0x1p-52 : (n + 2) * (n + 2) * 0x1p-104);
  }

  // The rounding test that knows the terms' least quantum, and so also decides ties and zeros. An exact zero
  // gets the value `zero`.
  [[nodiscard]] AWE_INLINE Nearest<Real> nearest_if_exact(int n, Vector quantum, Vector zero) const {
    const Vector sum = high + low;
    return {narrowed_to<Real>(sum != 0 ? sum : zero),
            (error(n) < quantum) & Fp64Rounding<Lanes, Real>::is_in_range(sum)};
  }

 private:
  AWE_INLINE void add_to_high(Vector x, Vector its_low) {
    if constexpr (kOfFloats) {
      high += x;
    } else {
      low += its_low + add_exactly(high, x);
    }
  }
};

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

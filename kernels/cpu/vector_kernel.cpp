// The build compiles this file once for each instruction set, as it does kernels/cpu/fp64/kernel.cpp. The
// compiler vectorises the loops, and every operation is rounded as written, so all sets give the same bits.
#include "kernels/cpu/vector_kernel.hpp"

#include "kernels/common/quotient.hpp"

namespace awe::cpu {
namespace {

AWE_INLINE float fused(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
AWE_INLINE double fused(double a, double b, double c) { return __builtin_fma(a, b, c); }

template <class Real>
AWE_INLINE BitsOf<Real> bits_without_sign(Real x) {
  return same_bits<BitsOf<Real>>(x) << 1 >> 1;
}

// Calls visit(a, b) with pointers to each element of x and the matching element of y.
template <class Real, int Parts, class Visit>
AWE_INLINE void for_each_pair(const StridedVector& x, const StridedVector& y, int64_t count,
                              const Visit& visit) {
  const auto run = [&, of_x = static_cast<Real*>(x.data), of_y = static_cast<Real*>(y.data) ](
      int64_t stride_x, int64_t stride_y) __attribute__((always_inline)) {
    for (int64_t i = 0; i < count; ++i) visit(of_x + i * stride_x * Parts, of_y + i * stride_y * Parts);
  };
  x.stride == 1 && y.stride == 1 ? run(1, 1) : run(x.stride, y.stride);
}

// Calls Visit()(a, b) with references to each real number in x and its match in y. A complex element has two.
// Each type has a function of its own, since their loops together would need registers that must be saved.
template <class Real, int Parts, class Visit>
__attribute__((noinline)) void for_each_part_of(const StridedVector& x, const StridedVector& y,
                                                int64_t count) {
  for_each_pair<Real, Parts>(x, y, count, [](Real* a, Real* b) {
    for (int part = 0; part < Parts; ++part) Visit()(a[part], b[part]);
  });
}

template <class Visit>
AWE_INLINE void for_each_part(const StridedVector& x, const StridedVector& y, int64_t count, Visit) {
  dispatch<kBlasTypes>(x.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    for_each_part_of<Real, Parts, Visit>(x, y, count);
  });
}

void copy(const StridedVector& x, const StridedVector& y, int64_t count) {
  for_each_part(x, y, count, [](auto& a, auto& b) { b = a; });
}

void swap(const StridedVector& x, const StridedVector& y, int64_t count) {
  for_each_part(x, y, count, []<class Real>(Real& a, Real& b) {
    const Real old = a;
    a = b;
    b = old;
  });
}

// Multiplies an element by a factor, as SCAL does.
template <class Real, int Parts>
class Scaling {
 public:
  AWE_INLINE explicit Scaling(const Scalar& factor)
      : real_(static_cast<Real>(factor.real)), imag_(static_cast<Real>(factor.imag)) {
    // The negation is hidden from the compiler, which could otherwise move it out of the product. That would
    // change the result in a directed rounding mode.
    if constexpr (Parts == 2) {
      const volatile Real hidden = -imag_;
      minus_imag_ = hidden;
    }
  }

  [[nodiscard]] AWE_INLINE Element<Real> of(const Element<Real>& x, bool is_real) const {
    if (Parts == 1) return {real_ * x.real, 0};
    if (is_real) return {real_ * x.real, real_ * x.imag};
    return {fused(real_, x.real, minus_imag_ * x.imag), fused(real_, x.imag, imag_ * x.real)};
  }

 private:
  Real real_, imag_, minus_imag_ = 0;
};

void scale(const StridedVector& x, int64_t count, const Scalar& factor, bool is_real) {
  dispatch<kBlasTypes>(x.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    const auto run = [&, scaling = Scaling<Real, Parts>(factor)](bool by_a_real) AWE_INLINE_LAMBDA {
      for_each_pair<Real, Parts>(x, x, count, [=](Real* a, Real*) {
        scaling.of(Element<Real>::at(a, 0, Parts), by_a_real).store(a, 0, Parts);
      });
    };
    Parts == 1 || is_real ? run(true) : run(false);
  });
}

// y += factor x, with x conjugated if `conjugates`.
template <class Real, int Parts>
AWE_INLINE void add_multiple_of(const StridedVector& x, bool conjugates, const StridedVector& y,
                                int64_t count, const Element<Real>& factor) {
  const Real real = factor.real, imag = factor.imag;
  // in_real and in_imag multiply the imaginary part of x, for the real and imaginary parts of y.
  const Real in_real = negated_if(imag, !conjugates), in_imag = negated_if(real, conjugates);
  for_each_pair<Real, Parts>(x, y, count, [=](const Real* a, Real* b) {
    if constexpr (Parts == 1) {
      b[0] = fused(real, a[0], b[0]);
    } else {
      Element<Real>{fused(real, a[0], fused(in_real, a[1], b[0])),
                    fused(in_imag, a[1], fused(imag, a[0], b[1]))}
          .store(b, 0, 2);
    }
  });
}

void add_multiple(const StridedVector& x, const StridedVector& y, int64_t count, const Scalar& factor) {
  dispatch<kBlasTypes>(x.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    add_multiple_of<Real, Parts>(x, /*conjugates=*/false, y, count,
                                 {static_cast<Real>(factor.real), static_cast<Real>(factor.imag)});
  });
}

template <class Real, int Parts, bool HasTwoTerms>
void update_columns_of(const RankUpdate& update, Span columns) {
  const View& a = update.a;
  const Scaling<Real, Parts> alpha(update.alpha);
  const auto element = [](const StridedVector& x, int64_t index, bool conjugates) {
    return Element<Real>::at(x.data, index * x.stride, Parts).with_signs(Parts == 2 && conjugates, false);
  };
  const auto is_nonzero = [](const Element<Real>& x) {
    return (bits_without_sign(x.real) | bits_without_sign(x.imag)) != 0;
  };
  for (int64_t j = columns.first; j < columns.end; ++j) {
    const Span rows = Span{j - a.above, j + a.below + 1}.within({0, update.rows});
    Real* const column = static_cast<Real*>(const_cast<void*>(a.data)) + a.index_of(0, j) * Parts;
    const auto add = [&](const StridedVector& x, bool conjugates,
                         const Element<Real>& factor) AWE_INLINE_LAMBDA {
      add_multiple_of<Real, Parts>({static_cast<Real*>(x.data) + rows.first * x.stride * Parts, x.stride},
                                   conjugates, {column + rows.first * Parts, 1}, rows.length(), factor);
    };
    const Element<Real> of_y = element(update.y, j, update.conjugates_y != update.is_hermitian),
                        of_x = HasTwoTerms ? element(update.x, j, update.conjugates_x) : Element<Real>{};
    if (is_nonzero(of_y) || is_nonzero(of_x)) {
      add(update.x, update.conjugates_x, alpha.of(of_y, update.has_real_alpha));
      if (HasTwoTerms)
        add(update.y, update.conjugates_y,
            alpha.of(of_x, /*is_real=*/false).with_signs(Parts == 2 && update.is_hermitian, false));
    }
    if (Parts == 2 && a.mirror == Mirror::hermitian) column[2 * j + 1] = 0;
  }
}

void update_columns(const RankUpdate& update, Span columns) {
  dispatch<kBlasTypes>(update.a.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    update.has_two_terms ? update_columns_of<Real, Parts, true>(update, columns)
                         : update_columns_of<Real, Parts, false>(update, columns);
  });
}

void rotate(const StridedVector& x, const StridedVector& y, int64_t count, const double (&matrix)[4]) {
  dispatch<kBlasTypes>(x.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    Real h[4];
    for (int i = 0; i < 4; ++i) h[i] = static_cast<Real>(matrix[i]);
    for_each_pair<Real, Parts>(x, y, count, [h](Real* a, Real* b) {
      for (int part = 0; part < Parts; ++part) {
        const Real old_a = a[part], old_b = b[part];
        b[part] = fused(h[3], old_b, h[2] * old_a);
        a[part] = fused(h[0], old_a, h[1] * old_b);
      }
    });
  });
}

// Returns the index of the first element with the largest size_of(), which is a Real. Sizes are compared as
// integers. The loop finds only the maximum of each block of elements, and the winning block is then
// searched.
template <class Real, int Parts, class SizeOf>
AWE_INLINE int64_t index_by_size(const StridedVector& x, int64_t count, const SizeOf& size_of) {
  using Size = std::make_signed_t<BitsOf<Real>>;
  constexpr int64_t kElementsAtOnce = 256;
  const auto bits_of = [&](const Real* a) {
    const auto size = static_cast<Size>(bits_without_sign(size_of(a)));
    return size > static_cast<Size>(RealTraits<Real>::kInfinity) ? -1 : size;
  };
  const auto element = [&](int64_t i) { return static_cast<Real*>(x.data) + i * x.stride * Parts; };
  Size largest = bits_of(element(0));
  int64_t index = 0;
  for (int64_t first = 0; first < count && largest >= 0; first += kElementsAtOnce) {
    const StridedVector block{element(first), x.stride};
    Size most = largest;
    for_each_pair<Real, Parts>(block, block, min(kElementsAtOnce, count - first),
                               [&](Real* a, Real*) { most = max(most, bits_of(a)); });
    if (most > largest) index = first;
    largest = most;
  }
  while (bits_of(element(index)) != largest) ++index;
  return index;
}

// The size |re| + |im| can overflow, to infinity or, in a directed rounding mode, to the largest Real. If the
// winner's size may have done so, the search is repeated with the parts halved. Halving is exact for every
// part that is large enough to matter then.
int64_t index_of_largest(const StridedVector& x, int64_t count) {
  return dispatch<kBlasTypes>(x.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) {
    const auto magnitude = [](Real part) { return same_bits<Real>(bits_without_sign(part)); };
    const auto size_of = [=](const Real* a) {
      return Parts == 1 ? a[0] : magnitude(a[0]) + magnitude(a[Parts - 1]);
    };
    const int64_t index = index_by_size<Real, Parts>(x, count, size_of);
    if constexpr (Parts == 2) {
      const Real* const winner = static_cast<Real*>(x.data) + index * x.stride * Parts;
      if (bits_without_sign(size_of(winner)) >= RealTraits<Real>::kInfinity - 1)
        return index_by_size<Real, Parts>(
            x, count, [=](const Real* a) { return magnitude(a[0]) / 2 + magnitude(a[1]) / 2; });
    }
    return index;
  });
}

// The steps of a Division, in the processor's own arithmetic. They give the same bits as complex_quotient(),
// provided that no step but the last overflows or underflows.
template <class Real>
struct NativeSteps {
  using Number = Real;

  [[nodiscard]] AWE_INLINE Real number(Real x) const { return x; }
  [[nodiscard]] AWE_INLINE Real divide(Real x, Real y) const { return x / y; }
  [[nodiscard]] AWE_INLINE Real last_divide(Real x, Real y) const { return x / y; }
  [[nodiscard]] AWE_INLINE Real fma(Real factor, Real x, Real sum) const { return fused(factor, x, sum); }
};

int64_t divide(const StridedVector& x, int64_t count, const Scalar& divisor) {
  return dispatch<kBlasTypes>(x.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) -> int64_t {
    using Bits = BitsOf<Real>;
    constexpr int64_t kElementsAtOnce = 64;
    constexpr int kDigits = RealTraits<Real>::kDigits;
    constexpr Bits kLeastNormal = Bits{1} << (kDigits - 1);
    const Division division(Element<Real>{static_cast<Real>(divisor.real), static_cast<Real>(divisor.imag)},
                            NativeSteps<Real>());
    // The bits of the least nonzero magnitude that a part of a dividend may have for NativeSteps to be right.
    Bits least_safe = 1;
    if (Parts == 2 && !is_zero(divisor.imag)) {
      const auto is_normal = [](Real step) {
        return is_finite(step) && bits_without_sign(step) > kLeastNormal;
      };
      if (!is_normal(division.ratio()) || !is_normal(division.denominator())) return 0;
      // A product of at least least_product has no bit below the least subnormal, so a subnormal sum is
      // exact.
      const auto least_product = same_bits<Real>(kLeastNormal * (kDigits + 3));
      least_safe = bits_without_sign(least_product / division.ratio());
    }
    for (int64_t first = 0; first < count; first += kElementsAtOnce) {
      const int64_t length = min(kElementsAtOnce, count - first);
      Real* const values = static_cast<Real*>(x.data) + first * Parts;
      Real quotients[kElementsAtOnce * Parts];
      for (int64_t i = 0; i < length; ++i)
        division.into(Element<Real>::at(values, i, Parts), Parts).store(quotients, i, Parts);
      // Subtracting 1 makes a zero wrap to the largest value, so that the minimum ignores zeros.
      Bits largest = 0, below_least = ~Bits{0};
      for (int64_t i = 0; i < length * Parts; ++i) {
        largest = max(largest, bits_without_sign(quotients[i]));
        if (Parts == 2) below_least = min<Bits>(below_least, bits_without_sign(values[i]) - 1);
      }
      if (largest >= RealTraits<Real>::kInfinity || below_least < least_safe - 1) return first;
      __builtin_memcpy(values, quotients, length * Parts * sizeof(Real));
    }
    return count;
  });
}

}  // namespace

const VectorKernel AWE_VECTOR_TABLE = {
    copy, swap, scale, add_multiple, update_columns, rotate, index_of_largest, divide};

}  // namespace awe::cpu

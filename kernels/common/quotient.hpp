// Division in any direction. It is integer arithmetic, so it is the same on both back ends, and needs none of
// a GPU's scarce FP64.
#pragma once

#include "kernels/common/real_entry.hpp"
#include "kernels/common/view.hpp"

namespace awe {

template <class Real>
AWE_INLINE Real quotient_of(Real dividend, Real divisor, aweDirection_t direction) {
  const double x = widened(dividend), y = widened(divisor);
  const bool negative = is_negative(x) != is_negative(y);
  const bool is_infinite = !is_finite(x) || is_zero(y), vanishes = is_zero(x) || !is_finite(y);
  if (greater(magnitude_bits(x), magnitude_bits(y)) > kInfinityBits || (is_infinite && vanishes))
    return nan_of<Real>(0);
  if (is_infinite || vanishes)
    return with_sign<Real>(is_infinite ? RealTraits<Real>::kInfinity : 0, negative);

  // Long division of two significands of 63 bits. Their quotient is above a half, so it gets 55 bits or more.
  constexpr int kSteps = 56;
  const Unpacked a = unpack(x), b = unpack(y);
  const int shift_a = leading_zeros(a.significand) - 1, shift_b = leading_zeros(b.significand) - 1;
  const uint64_t step = b.significand << shift_b;
  uint64_t rest = a.significand << shift_a, bits = 0;
  AWE_KEEP_ROLLED
  for (int i = 0; i < kSteps; ++i) {
    bits = 2 * bits + (rest >= step ? 1 : 0);
    rest = 2 * (rest >= step ? rest - step : rest);
  }
  const int room = leading_zeros(bits);
  const int exponent = static_cast<int>(a.exponent - b.exponent) - shift_a + shift_b - (kSteps - 1) - room;
  return with_sign<Real>(
      rounded_magnitude<Real>({bits << room | (rest != 0 ? 1 : 0), exponent}, negative, direction), negative);
}

// Smith's complex division (1962), with an fma for each product and sum. `Steps` gives those two operations.
template <class Real, class Steps>
class Division {
 public:
  AWE_INLINE Division(const Element<Real>& d, const Steps& steps)
      : steps_(steps),
        is_real_(is_zero(widened(d.imag))),
        is_turned_(magnitude_bits(widened(d.imag)) > magnitude_bits(widened(d.real))) {
    const Element<Real> turned = turn(d);
    if (!is_real_) ratio_ = steps.divide(turned.imag, turned.real);
    denominator_ = is_real_ ? d.real : steps.fma(ratio_, turned.imag, turned.real);
  }

  [[nodiscard]] AWE_INLINE Element<Real> into(Element<Real> x, int parts) const {
    if (parts == 2 && !is_real_) {
      x = turn(x);
      x = {steps_.fma(ratio_, x.imag, x.real), steps_.fma(negated_if(ratio_, true), x.real, x.imag)};
    }
    return {steps_.divide(x.real, denominator_), parts == 2 ? steps_.divide(x.imag, denominator_) : 0};
  }

 private:
  // Both numbers are multiplied by -i, where that makes the divisor's real part the larger.
  [[nodiscard]] AWE_INLINE Element<Real> turn(const Element<Real>& x) const {
    return is_turned_ ? Element<Real>{x.imag, negated_if(x.real, true)} : x;
  }

  Steps steps_;
  bool is_real_, is_turned_;
  Real ratio_ = 0, denominator_ = 0;
};

template <class Real>
struct DirectedSteps {
  aweDirection_t direction;

  [[nodiscard]] AWE_INLINE Real divide(Real x, Real y) const { return quotient_of(x, y, direction); }
  [[nodiscard]] AWE_INLINE Real fma(Real factor, Real x, Real sum) const {
    return multiply_add(widened(factor), x, sum, false, direction);
  }
};

}  // namespace awe

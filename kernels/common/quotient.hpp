// Division in any direction. It is integer arithmetic, so it is the same on both back ends, and needs none of
// a GPU's scarce FP64.
#pragma once

#include "kernels/common/real_entry.hpp"
#include "kernels/common/view.hpp"

namespace awe {

// 2^scale dividend / divisor, rounded once.
template <class Real>
AWE_INLINE Real quotient_of(Real dividend, Real divisor, int scale, aweDirection_t direction) {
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
  const int exponent =
      scale + static_cast<int>(a.exponent - b.exponent) - shift_a + shift_b - (kSteps - 1) - room;
  return with_sign<Real>(
      rounded_magnitude<Real>({bits << room | (rest != 0 ? 1 : 0), exponent}, negative, direction), negative);
}

// Smith's complex division (1962), with an fma for each product and sum. `Steps` gives the type of the
// intermediate values, and the operations on them.
template <class Real, class Steps>
class Division {
 public:
  using Number = typename Steps::Number;

  AWE_INLINE Division(const Element<Real>& d, const Steps& steps)
      : steps_(steps),
        is_real_(is_zero(widened(d.imag))),
        is_turned_(magnitude_bits(widened(d.imag)) > magnitude_bits(widened(d.real))) {
    const Element<Real> turned = turn(d);
    const Number real = steps.number(turned.real), imag = steps.number(turned.imag);
    if (!is_real_) ratio_ = steps.divide(imag, real);
    denominator_ = is_real_ ? real : steps.fma(ratio_, imag, real);
  }

  [[nodiscard]] AWE_INLINE Number ratio() const { return ratio_; }
  [[nodiscard]] AWE_INLINE Number denominator() const { return denominator_; }

  [[nodiscard]] AWE_INLINE Element<Real> into(const Element<Real>& dividend, int parts) const {
    const Element<Real> x = parts == 2 ? turn(dividend) : dividend;
    Number real = steps_.number(x.real), imag = steps_.number(x.imag);
    if (parts == 2 && !is_real_) {
      real = steps_.fma(ratio_, imag, real);
      imag = steps_.fma(ratio_, steps_.number(negated_if(x.real, true)), imag);
    }
    return {steps_.last_divide(real, denominator_), parts == 2 ? steps_.last_divide(imag, denominator_) : 0};
  }

 private:
  // Both numbers are multiplied by -i, where that makes the divisor's real part the larger.
  [[nodiscard]] AWE_INLINE Element<Real> turn(const Element<Real>& x) const {
    return is_turned_ ? Element<Real>{x.imag, negated_if(x.real, true)} : x;
  }

  Steps steps_;
  bool is_real_, is_turned_;
  Number ratio_{}, denominator_{};
};

// Each step is rounded to the digits of a Real, but has an exponent of any size. So only the last division
// can overflow or underflow.
template <class Real>
class UnboundedSteps {
 public:
  // fraction 2^exponent. The fraction's magnitude is in [1, 2), unless it is 0 or not finite.
  struct Number {
    Real fraction;
    int exponent;
  };

  AWE_INLINE explicit UnboundedSteps(aweDirection_t direction) : direction_(direction) {}

  // x 2^exponent.
  [[nodiscard]] AWE_INLINE Number number(Real x, int exponent = 0) const {
    const Unpacked parts = unpack(widened(x));
    if (parts.significand == 0) return {x, 0};
    const int zeros = leading_zeros(parts.significand);
    const uint64_t digits = parts.significand << zeros << 1 >> (64 - kStoredDigits);
    return {with_sign<Real>(same_bits<BitsOf<Real>>(Real{1}) | digits, parts.negative != 0),
            exponent + static_cast<int>(parts.exponent) + 63 - zeros};
  }

  [[nodiscard]] AWE_INLINE Number divide(const Number& x, const Number& y) const {
    return number(quotient_of(x.fraction, y.fraction, 0, direction_), x.exponent - y.exponent);
  }

  [[nodiscard]] AWE_INLINE Real last_divide(const Number& x, const Number& y) const {
    return quotient_of(x.fraction, y.fraction, x.exponent - y.exponent, direction_);
  }

  [[nodiscard]] AWE_INLINE Number fma(const Number& factor, const Number& x, const Number& sum) const {
    // A summand this many binades below the other lies under all its digits, where only its sign counts.
    constexpr int kFar = 2 * RealTraits<Real>::kDigits + 4;
    const int of_product = has_digits(factor) && has_digits(x) ? factor.exponent + x.exponent : sum.exponent;
    const int gap = has_digits(sum) ? sum.exponent - of_product : 0;
    const int64_t shift = lesser(greater(gap, -kFar), kFar) * (int64_t{1} << kStoredDigits);
    const auto aligned =
        same_bits<Real>(static_cast<BitsOf<Real>>(same_bits<BitsOf<Real>>(sum.fraction) + shift));
    return number(multiply_add(widened(factor.fraction), x.fraction, aligned, false, direction_),
                  of_product + greater(gap - kFar, 0));
  }

 private:
  static constexpr int kStoredDigits = RealTraits<Real>::kDigits - 1;

  static AWE_INLINE bool has_digits(const Number& x) {
    return is_finite(x.fraction) && !is_zero(widened(x.fraction));
  }

  aweDirection_t direction_;
};

}  // namespace awe

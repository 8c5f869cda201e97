// C = alpha s + beta C, in the one order that docs/accuracy.md states.
#pragma once

#include <cmath>

#include "common/rounding.hpp"

namespace awe {

// Processors differ in which NaN they pass on, so every NaN is stored as the same one.
template <class Real>
AWE_INLINE Real canonical(Real x) {
  return std::isnan(x) ? with_sign<Real>(RealTraits<Real>::kNan, false) : x;
}

AWE_INLINE int kind_of(double real, double imag) {
  return kind_of_magnitude(greater(magnitude_bits(real), magnitude_bits(imag)));
}

// An entry has overflowed if it is not finite, though all that it was made from is. It is invalid if it is a
// NaN, though none went in.
AWE_INLINE int float_exceptions(int kind_of_inputs, int kind_of_entry) {
  return (kind_of_inputs == kFinite && kind_of_entry != kFinite ? int{AWE_FLOAT_OVERFLOW} : 0) |
         (kind_of_inputs != kNan && kind_of_entry == kNan ? int{AWE_FLOAT_INVALID} : 0);
}

// s is the entry of the product: its real part, then its imaginary part or 0. A part of alpha or beta that is
// zero is skipped, so an infinity spreads no NaN through it. Every addition is an explicit fma, which leaves
// a compiler nothing to contract.
//
// Returns the entry's float_exceptions. kind_of_lines() gives the worst in its row of A and its column of B,
// and is called only if s is not finite.
template <class Real, class KindOfLines>
AWE_INLINE int store_real(const Output& c, int64_t row, int64_t column, Real s_real, Real s_imag,
                          const KindOfLines& kind_of_lines) {
  const int parts = parts_of(c.type);
  Real* entry = static_cast<Real*>(c.data) + (row + column * c.ld) * parts;
  if (is_zero(c.alpha) && is_one(c.beta)) return 0;

  Real real = 0;
  Real imag = 0;
  bool started = false;
  const auto add = [&](double factor, Real to_real, Real to_imag) {
    if (factor == 0) return;
    const auto f = static_cast<Real>(factor);
    real = started ? std::fma(f, to_real, real) : f * to_real;
    if (parts == 2) imag = started ? std::fma(f, to_imag, imag) : f * to_imag;
    started = true;
  };
  const Real old_real = is_zero(c.beta) ? 0 : entry[0];
  const Real old_imag = is_zero(c.beta) || parts == 1 ? 0 : entry[1];
  add(c.beta.imag, -old_imag, old_real);
  add(c.beta.real, old_real, old_imag);
  add(c.alpha.imag, -s_imag, s_real);
  add(c.alpha.real, s_real, s_imag);
  entry[0] = canonical(real);
  if (parts == 2) entry[1] = canonical(imag);

  if (std::isfinite(real) && std::isfinite(imag)) return 0;
  int inputs = greater(kind_of(c.alpha.real, c.alpha.imag), kind_of(c.beta.real, c.beta.imag));
  inputs = greater(inputs, kind_of(old_real, old_imag));
  if (!is_zero(c.alpha) && kind_of(s_real, s_imag) != kFinite) inputs = greater<int>(inputs, kind_of_lines());
  return float_exceptions(inputs, kind_of(real, imag));
}

}  // namespace awe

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

// s is the entry of the product: its real part, then its imaginary part or 0. A part of alpha or beta that is
// zero is skipped, so an infinity spreads no NaN through it. Every addition is an explicit fma, which leaves
// a compiler nothing to contract.
template <class Real>
AWE_INLINE void store_real(const Output& c, int64_t row, int64_t column, Real s_real, Real s_imag) {
  const int parts = parts_of(c.type);
  Real* entry = static_cast<Real*>(c.data) + (row + column * c.ld) * parts;
  if (is_zero(c.alpha) && is_one(c.beta)) return;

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
  if (!is_zero(c.beta)) {
    const Real old_imag = parts == 2 ? entry[1] : 0;
    add(c.beta.imag, -old_imag, entry[0]);
    add(c.beta.real, entry[0], old_imag);
  }
  add(c.alpha.imag, -s_imag, s_real);
  add(c.alpha.real, s_real, s_imag);
  entry[0] = canonical(real);
  if (parts == 2) entry[1] = canonical(imag);
}

}  // namespace awe

// A Pass is an element-wise step that a BLAS routine takes between its matrix products, such as copying a
// panel or dividing by a diagonal element. Both back ends compile this code.
#pragma once

#include "kernels/common/epilogue.hpp"
#include "kernels/common/quotient.hpp"

namespace awe {

struct Pass {
  // What a pass does to each entry of `to`. As in BLAS, an alpha of 0 means that `from` is not read. The pass
  // itself tests alpha, since its value may be known only on the device.
  enum Kind : int {
    copy,          // copy a submatrix of `from`, or store zeros if alpha is 0
    copy_part,     // copy only the real or the imaginary parts, and only to the wanted entries
    divide,        // divide by the element of `from` at (first_row, first_column), unless alpha is 0
    make_real,     // clear the imaginary parts, unless alpha is 0 and beta is 1, which leave C as it is
    repeat_column  // copy the contiguous column `from` to every column, whatever alpha is; for any type of 16
                   // bits or more
  };

  Kind kind;
  int64_t rows, columns;
  Epilogue to;
  View from = {};
  int64_t first_row = 0, first_column = 0;  // where the submatrix starts in `from`
  int part = 0;  // for copy_part: 0 for the real parts, and 1 for the imaginary ones
};

// Divides one entry of `to` in place, and returns the bits of aweFloatException_t that it raises. Exceptions
// and NaN payloads follow the rules of RealEntry::store().
template <class Real>
AWE_INLINE int divide_entry(const Epilogue& to, int64_t index, const Element<Real>& divisor) {
  const int parts = parts_of(to.type);
  const auto x = Element<Real>::at(to.data, index, parts);
  const Element<Real> result = complex_quotient(x, divisor, parts, to.rule.direction);
  const auto worst_part = [](const Element<Real>& y) {
    return max(worst_of(widened(y.real)), worst_of(widened(y.imag)));
  };
  const uint64_t worst_input = max(worst_part(x), worst_part(divisor)), worst_result = worst_part(result);
  const auto with_nan_rule = [&](Real part) {
    return worst_of(widened(part)) > kInfinityBits ? nan_of<Real>(to.rule.keeps_payloads ? worst_input : 0)
                                                   : part;
  };
  Element<Real>{with_nan_rule(result.real), with_nan_rule(result.imag)}.store(to.data, index, parts);
  return worst_result == 0 ? 0 : exceptions_of(worst_input, worst_result > kInfinityBits);
}

// Applies a pass to one entry, and returns bits of aweFloatException_t. `to` is pass.to, with alpha and beta
// already loaded if they are on the device.
template <class Real>
AWE_INLINE int pass_over_entry(const Pass& pass, const Epilogue& to, int64_t row, int64_t column) {
  const int64_t index = row + column * to.ld;
  if (pass.kind == Pass::repeat_column) {
    const int words = storage_bits(to.type) / 16;
    for (int i = 0; i < words; ++i)
      static_cast<uint16_t*>(to.data)[index * words + i] =
          static_cast<const uint16_t*>(pass.from.data)[row * words + i];
    return 0;
  }
  const bool has_source = !is_zero(to.alpha);
  if (pass.kind == Pass::make_real) {
    if (has_source || !is_one(to.beta)) static_cast<Real*>(to.data)[2 * index + 1] = 0;
    return 0;
  }
  const bool copies = pass.kind != Pass::divide;
  const Element<Real> x = has_source ? element_of<Real>(pass.from, pass.first_row + (copies ? row : 0),
                                                        pass.first_column + (copies ? column : 0))
                                     : Element<Real>{0, 0};
  if (pass.kind == Pass::copy) x.store(to.data, index, parts_of(to.type));
  if (pass.kind == Pass::copy_part && is_wanted(to, row, column))
    static_cast<Real*>(to.data)[2 * index + pass.part] = pass.part == 0 ? x.real : x.imag;
  return !copies && has_source ? divide_entry(to, index, x) : 0;
}

}  // namespace awe

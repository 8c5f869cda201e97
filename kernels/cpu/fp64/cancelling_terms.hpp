// Recognises the parts of complex entries whose terms cancel in pairs, as on the diagonal of a Hermitian
// product. Such a part is exactly 0, which no enclosure of positive width can show. Comparing the two lines
// costs far less than an exact sum, and usually ends at the first element of any other entry.
#pragma once

#include "kernels/cpu/fp64/lanes.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// A complex line, possibly from a later position on, with a sign for each part.
template <class Real>
struct SignedLine {
  const Real* data;
  int64_t stride;
  double real_sign, imag_sign;

  static AWE_INLINE SignedLine of(const Operand& x, int64_t line) {
    return {static_cast<const Real*>(x.data) + 2 * element_index(x, line, 0), 2 * x.depth_stride, 1,
            x.conjugate ? -1.0 : 1.0};
  }
  [[nodiscard]] AWE_INLINE SignedLine from(int64_t k) const {
    return {data + k * stride, stride, real_sign, imag_sign};
  }
  [[nodiscard]] AWE_INLINE SignedLine conjugated() const { return {data, stride, real_sign, -imag_sign}; }
  [[nodiscard]] AWE_INLINE SignedLine negated() const { return {data, stride, -real_sign, -imag_sign}; }

  // Tells whether the first `count` elements are finite, and equal to those of another line.
  [[nodiscard]] AWE_INLINE bool equals(const SignedLine& other, int64_t count,
                                       Interruption* interruption) const {
    constexpr int64_t kBetweenPolls = 1 << 16;
    const double of_real = real_sign * other.real_sign, of_imag = imag_sign * other.imag_sign;
    for (const Real *x = data, *y = other.data; count > 0; --count, x += stride, y += other.stride) {
      const double difference = __builtin_fabs(awe::widened(x[0]) - of_real * awe::widened(y[0])) +
                                __builtin_fabs(awe::widened(x[1]) - of_imag * awe::widened(y[1]));
      if (difference != 0 || (count % kBetweenPolls == 0 && is_interrupted(interruption))) return false;
    }
    return true;
  }
};

// Returns a mask with bit 0 if the terms of an entry's real part cancel, and bit 1 if those of its imaginary
// part do. The operands must be complex. With u and v for two halves of K, the patterns are:
//
//   u . conj u                      HERK
//   u . conj v + v . conj u         HER2K
//   u . v - v . u                   HER2K with a complex alpha, where both parts cancel
inline unsigned cancelling_parts(const Problem& problem, int64_t row, int64_t column) {
  const Operand &a = problem.operands[kSideA], &b = problem.operands[kSideB];
  if (a.type != b.type) return 0;
  return dispatch_part<kBlasTypes>(a.type, [&]<class Real>(Real) AWE_INLINE_LAMBDA {
    const auto x = SignedLine<Real>::of(a, row), y = SignedLine<Real>::of(b, column);
    const auto equal = [&](const SignedLine<Real>& u, const SignedLine<Real>& v, int64_t count)
                           AWE_INLINE_LAMBDA { return u.equals(v, count, problem.interruption); };
    if (equal(y, x.conjugated(), problem.depth)) return 2U;
    if (problem.depth % 2 != 0) return 0U;
    const int64_t half = problem.depth / 2;
    if (equal(y, x.from(half).conjugated(), half) && equal(y.from(half), x.conjugated(), half)) return 2U;
    return equal(y, x.from(half).negated(), half) && equal(y.from(half), x, half) ? 3U : 0U;
  });
}

// Calls set_to_zero(row, column) for each part of a complex tile's pending entries whose terms cancel.
// Returns whether there was one. A column with several pending entries is more than a diagonal, and is left
// to the next precision level, which takes them all at once.
template <class SetToZero>
AWE_INLINE bool for_each_cancelling_part(const RegisterTile& tile, const TileMask& pending,
                                         const SetToZero& set_to_zero) {
  constexpr unsigned kRealParts = 0x5555;
  unsigned found = 0;
  for (int column = 0; column < tile.column_count; ++column) {
    const unsigned entries = pending.columns[column] & kRealParts;
    if (entries != 0 && (entries & (entries - 1)) == 0) {
      const int row = __builtin_ctz(entries);
      const unsigned parts = cancelling_parts(*tile.problem, (tile.row + row) / 2, tile.column + column);
      if ((parts & 1) != 0) set_to_zero(row, column);
      if ((parts & 2) != 0) set_to_zero(row + 1, column);
      found |= parts;
    }
  }
  return found != 0;
}

inline bool clear_cancelling_parts(const RegisterTile& tile, const TileMask& pending) {
  return for_each_cancelling_part(tile, pending, [&](int row, int column) AWE_INLINE_LAMBDA {
    Enclosure& x = enclosures_of(tile, column)[row / Lanes::kCount];
    const int lane = row % Lanes::kCount;
    x.high[lane] = x.low[lane] = x.tail[lane] = x.error[lane] = 0;
  });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

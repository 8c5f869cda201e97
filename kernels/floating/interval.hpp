// The two precision levels that hold an entry as the exact integer product of its scaled lines.
// interval_of() adds a bound on what the scaling dropped, and repaired_interval() adds the dropped terms
// themselves, from the lines' remainders.
#pragma once

#include "kernels/common/real_entry.hpp"
#include "kernels/common/remainder.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe {

// Neither end of an interval overflows a Wide. The choice of moduli keeps the integer product below 2^254,
// and the error bound is far smaller, since K is below 2^57.
static_assert(57 + AWE_PRECISION_MAX + 1 < 254);

// Tells whether the scaled product may differ from the wanted one. At a fixed precision it never does, since
// the rounded elements then define the result.
AWE_INLINE bool has_error(const Problem& problem, const RealLine& row, const RealLine& column) {
  return problem.exact && (row.inexact | column.inexact) != 0;
}

// Returns a bound on what the scaling drops from an entry, or from one part of a complex entry, in the units
// of the scaled product.
//
// Let the scaled elements be a = a' + d and b = b' + e, where a' and b' are the integers and |d|, |e| <= 1/2.
// Then a b - a' b' = d b + a' e. A scaled element is at most 2^(bits-1+gain) in magnitude. So each inexact
// element of A moves the sum by at most 2^(bits-2+gain), with the bits and the gain of B's line, and each
// inexact element of B does likewise, with A's.
AWE_INLINE Wide error_of(const Problem& problem, const RealLine& row, const RealLine& column) {
  return (widen(row.inexact) << (problem.operands[kSideB].range.bits - 2 + column.gain)) +
         (widen(column.inexact) << (problem.operands[kSideA].range.bits - 2 + row.gain));
}

// Returns the exponent of the scaled product's unit.
AWE_INLINE int exponent_of(const Problem& problem, const RealLine& row, const RealLine& column) {
  return -scale_of(row, problem.operands[kSideA].range) - scale_of(column, problem.operands[kSideB].range);
}

// Returns an interval that holds an entry, or one part of a complex entry, given its value in the scaled
// product. Both lines must be finite.
AWE_INLINE Interval interval_of(const Problem& problem, const RealLine& row, const RealLine& column,
                                const Wide& value) {
  const int exponent = exponent_of(problem, row, column);
  if (!has_error(problem, row, column)) return {value, value, exponent, 0};
  const Wide error = error_of(problem, row, column);
  return {value - error, value + error, exponent, 0};
}

// Rounds the interval of interval_of() to nearest. Returns false if a line is not finite, or if what the
// scaling dropped could change the rounding. An exact value has a path of its own, which saves a GPU copying
// it to both ends.
template <class Real>
AWE_INLINE bool round_to_nearest(const Problem& problem, const RealLine& row, const RealLine& column,
                                 const Wide& value, Real* result) {
  if ((row.non_finite | column.non_finite) != 0) return false;
  const int exponent = exponent_of(problem, row, column);
  const auto nearest = [&](const Wide& end)
                           AWE_INLINE_LAMBDA { return rounded<Real>(end, exponent, AWE_DIRECTION_NEAREST); };
  if (!has_error(problem, row, column)) {
    *result = nearest(value);
    return true;
  }
  const Wide error = error_of(problem, row, column);
  *result = nearest(value - error);
  return are_alike(*result, nearest(value + error));
}

// Tells whether a line is finite, and all its inexact elements are in its list.
AWE_INLINE bool is_listed(const RealLine& line, const Remainder& remainder) {
  return remainder.capacity != 0 && line.non_finite == kFinite && line.inexact <= remainder.capacity;
}

// An entry's row of A or column of B, for which is_listed() holds.
struct ListedLine {
  Operand operand;
  int64_t line;
  int scale;
  uint32_t count;
  const uint32_t* list;  // its positions, which are `ld` apart
  int64_t ld;

  // `index` is the line's place in the remainder, which on a GPU counts the lines of a whole batch.
  AWE_INLINE ListedLine(const Operand& x, int64_t its_line, const RealLine& summary,
                        const Remainder& remainder, int64_t index)
      : operand(x),
        line(its_line),
        scale(scale_of(summary, x.range)),
        count(static_cast<uint32_t>(summary.inexact)),
        list(remainder.lists + index),
        ld(remainder.ld) {}
};

// repaired_interval() keeps this many bits below the units of the scaled product. A term of the remainder
// then fits 127 bits, and an entry of fewer than 2^31 terms fits a Wide.
constexpr int kRepairBits = 30;
static_assert(AWE_PRECISION_MAX + kRepairBits < 127 && 31 + 2 * AWE_PRECISION_MAX + kRepairBits < 255);

// Returns an interval that holds one part of an entry, given its value in the scaled product. It adds the
// terms d b and a' e of error_of(), one for each listed element. The interval is a single point, unless a
// term has bits below kRepairBits.
AWE_INLINE Interval repaired_interval(const ListedLine& row, const ListedLine& column, int part,
                                      const Wide& value) {
  const int scale = row.scale + column.scale + kRepairBits;
  const int64_t real_row = row.line * real_lines_each(row.operand) + part;
  Wide sum = value << kRepairBits;
  int truncated = 0;
  AWE_KEEP_ROLLED
  for (uint32_t i = 0; i < row.count + column.count; ++i) {
    // In the real product's row for an imaginary part, the two parts of each element of A change places.
    const bool is_of_row = i < row.count;
    const int64_t k = is_of_row ? row.list[i * row.ld] ^ part : column.list[(i - row.count) * column.ld];
    const double a = load_real(row.operand, real_row, k), b = load_real(column.operand, column.line, k);
    const Unpacked rest =
        remainder_for_scale(unpack(is_of_row ? a : b), is_of_row ? row.scale : column.scale);
    // At a scale of -kLeastExponent, nothing is rounded.
    const Unpacked other =
        rounded_for_scale(unpack(is_of_row ? b : a), is_of_row ? -kLeastExponent : row.scale);
    const Uint128 product = Uint128{rest.significand} * other.significand;
    const int shift = static_cast<int>(rest.exponent + other.exponent) + scale;
    const int dropped = min(max(-shift, 0), 127);
    const Uint128 kept = product >> dropped;
    truncated += kept << dropped != product ? 1 : 0;
    const auto term = static_cast<Int128>(kept << min(max(shift, 0), 127));
    sum = sum + widen(rest.negative != other.negative ? -term : term);
  }
  return {sum + widen(-truncated), sum + widen(truncated), -scale, 0};
}

// Converts an enclosure in doubles to an Interval that holds (high + low + tail +- error) x 2^exponent.
// `words` gives those four in that order, and all must be finite.
inline Interval interval_around(const double (&words)[4], int exponent) {
  int unit = kLeastExponent;
  // The unit is at most 128 bits below the last place of the largest double, so the sum fits 192 bits.
  for (const double word : words) unit = max(unit, static_cast<int>(unpack(word).exponent) - 2 * 64);
  Interval found{{}, {}, unit + exponent, 0};
  for (int i = 0; i < 4; ++i) {
    const Unpacked x = unpack(words[i]);
    uint64_t lost = 0;
    const Wide least = in_units({widen(signed_significand(x)), static_cast<int>(x.exponent), 0}, unit, lost);
    const Wide most = least + widen(lost != 0 ? 1 : 0);
    found.below = i < 3 ? found.below + least : found.below - most;
    found.above = found.above + most;
  }
  return found;
}

}  // namespace awe

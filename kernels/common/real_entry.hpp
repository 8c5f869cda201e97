// The reference for the floating-point epilogue: C = alpha s + beta C for one entry, by any RoundingRule. s
// and C come as their real and imaginary parts, of which a real type has only the first.
//
// RealEntry defines the result, and both back ends run it. Four other forms exist. Each must store the same
// bits or leave the entry to RealEntry, and tests/backends/epilogue.cpp compares each of them with it:
//
//   VectorOutput       kernels/cpu/fp64/epilogue.hpp        a vector of entries, by any rule
//   UsualOutput        kernels/cpu/fp64/usual_epilogue.hpp  a vector of rounded sums, by the usual rule
//   store_as_usual()   kernels/cuda/planes/reals.cu         a plain copy, where alpha is 1 and beta is 0
//   rounded_once()     kernels/floating/kulisch.hpp         sums that are too long for an Interval
//
// The first three exist only for speed.
#pragma once

#include <cmath>

#include "kernels/common/problem.hpp"
#include "kernels/common/short_sum.hpp"

namespace awe {

// An interval for the real or imaginary part of an entry s, which lies in [below, above] x 2^exponent. If
// `non_finite` holds any non_finite_flags(), the part is instead the infinity or NaN that they stand for.
struct Interval {
  Wide below, above;
  int exponent;
  unsigned non_finite;

  // Returns the interval rescaled so that its ends fit three words, as ShortSum needs. Shorter ends are
  // shifted up to fill them. Longer ends lose their lowest word, and are rounded outward.
  [[nodiscard]] AWE_INLINE Interval in_three_words() const {
    const int spare_bits = 3 * 64 - 1 - max(length_of(below), length_of(above));
    if (spare_bits >= 0) return {below << spare_bits, above << spare_bits, exponent - spare_bits, non_finite};
    uint64_t lost_below = 0, lost = 0;
    const Wide short_above = shifted_right(above, 64, lost);
    return {shifted_right(below, 64, lost_below), short_above + widen(lost != 0 ? 1 : 0), exponent + 64,
            non_finite};
  }

  [[nodiscard]] AWE_INLINE Exact end(bool is_upper) const {
    Exact chosen{{}, exponent, non_finite};
    AWE_UNROLL
    for (int i = 0; i < Wide::kWords; ++i) chosen.value.words[i] = is_upper ? above.words[i] : below.words[i];
    return chosen;
  }
};

// The rounding test of Ziv's strategy. Rounds an interval's lower end into *result, and returns whether the
// upper end gives the same bits.
template <class Real>
AWE_INLINE bool round_interval(const Interval& x, aweDirection_t direction, Real* result) {
  *result = x.non_finite != 0 ? non_finite_value<Real>(x.non_finite)
                              : rounded<Real>(x.below, x.exponent, direction);
  return x.non_finite != 0 || are_alike(*result, rounded<Real>(x.above, x.exponent, direction));
}

// Returns factor x value + sum, rounded to nearest, or the product alone if it is the first summand. The fma
// is explicit, so the result does not depend on whether the compiler contracts.
template <class Real>
AWE_INLINE Real multiply_add_to_nearest(double factor, Real value, Real sum, bool is_first) {
  const auto f = static_cast<Real>(factor);
  return is_first ? f * value : std::fma(f, value, sum);
}

// The form of multiply_add_to_nearest() for any rounding direction.
template <class Real>
AWE_INLINE Real multiply_add(double factor, Real value, Real sum, bool is_first, aweDirection_t direction) {
  if (direction == AWE_DIRECTION_NEAREST) return multiply_add_to_nearest(factor, value, sum, is_first);
  // If one of two products has bits below ShortSum's unit, the two cannot cancel. So either end of ShortSum's
  // interval rounds like the exact sum.
  ShortSum<2> exact;
  exact.set(0, factor, widened(value));
  if (!is_first) exact.set(1, 1, widened(sum));
  return exact.end<Real>(/*is_upper=*/false, direction);
}

// Returns the bits of aweFloatException_t for a result that is not finite. `worst_input` is the greatest
// worst_of() among the result's inputs. The result has overflowed if every input was finite, and is invalid
// if it is a NaN although no input was.
AWE_INLINE int exceptions_of(uint64_t worst_input, bool is_nan) {
  return (worst_input == 0 ? int{AWE_FLOAT_OVERFLOW} : 0) |
         (is_nan && worst_input <= kInfinityBits ? int{AWE_FLOAT_INVALID} : 0);
}

// The epilogue of one floating-point entry. The constructor reads the old C, unless beta is 0. Then scale()
// or try_rounding() computes the results, one for each part, and store() writes them.
template <class Real, int Parts>
class RealEntry {
 public:
  using Values = Real[Parts];

  // `at` points to the entry, either in C or in a copy of C.
  AWE_INLINE RealEntry(const Epilogue& c, Real* at) : c_(c), at_(at) {
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part) old_[part] = is_zero(c.beta) ? Real{} : at[part];
  }
  AWE_INLINE RealEntry(const Epilogue& c, int64_t row, int64_t column)
      : RealEntry(c, static_cast<Real*>(c.data) + (row + column * c.ld) * Parts) {}

  // Visits the summands of one part of alpha s + beta C, in the order of docs/rounding.md. Calls
  // of_c(slot, factor, a part of the old C) for each summand of beta C, and
  // of_s(slot, factor, the index of a part of s) for each summand of alpha s. `slot` is the summand's place
  // in a ShortSum. A summand whose factor is 0 is left out, so that 0 times an infinity makes no NaN.
  template <class OfC, class OfS>
  AWE_INLINE void for_each_summand(int part, const OfC& of_c, const OfS& of_s) const {
    if constexpr (Parts == 2) {
      if (!is_zero(c_.beta.imag)) of_c(2, negated_if(c_.beta.imag, part == 0), part_of(old_, 1 - part));
    }
    if (!is_zero(c_.beta.real)) of_c(0, c_.beta.real, part_of(old_, part));
    if constexpr (Parts == 2) {
      if (!is_zero(c_.alpha.imag)) of_s(3, negated_if(c_.alpha.imag, part == 0), 1 - part);
    }
    if (!is_zero(c_.alpha.real)) of_s(1, c_.alpha.real, part);
  }

  // Applies alpha and beta to an s that is already rounded, and rounds after each summand. This is the whole
  // epilogue unless the rule is to round once.
  AWE_INLINE void scale(const Values& s, Values& results) const {
    if (c_.rule.direction == AWE_DIRECTION_NEAREST) return scale_to_nearest(s, results);
    AWE_KEEP_ROLLED
    for (int part = 0; part < Parts; ++part)
      set_part(results, part, scaled_part</*IsNearest=*/false>(s, part));
  }

  AWE_INLINE void scale_to_nearest(const Values& s, Values& results) const {
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part) results[part] = scaled_part</*IsNearest=*/true>(s, part);
  }

  // Computes the results from an interval for each part of s, by any rule. Returns whether the intervals are
  // narrow enough to decide them.
  AWE_INLINE bool try_rounding(const Interval (&s)[Parts], Values& results) const {
    bool is_decided = true;
    if (c_.rule.is_once) {
      Interval short_s[Parts];
      AWE_UNROLL
      for (int part = 0; part < Parts; ++part) short_s[part] = s[part].in_three_words();
      AWE_KEEP_ROLLED
      for (int part = 0; part < Parts; ++part) {
        Real result{};
        is_decided &= round_once(short_s, part, &result);
        set_part(results, part, result);
        const Interval done = short_s[0];
        short_s[0] = short_s[Parts - 1];
        short_s[Parts - 1] = done;
      }
      return is_decided;
    }
    Values rounded_s;
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part)
      is_decided &= round_interval(s[part], c_.rule.direction, &rounded_s[part]);
    if (is_decided) scale(rounded_s, results);
    return is_decided;
  }

  // Writes the results to the entry, and returns the bits of aweFloatException_t that they raise.
  // `worst_in_lines` is the greatest worst_of() in the entry's row of A and column of B.
  [[nodiscard]] AWE_INLINE int store(const Values& results, uint64_t worst_in_lines) const {
    if (is_zero(c_.alpha) && is_one(c_.beta)) return 0;
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part) at_[part] = results[part];
    if (is_finite(results[0]) && is_finite(results[Parts - 1])) return 0;

    uint64_t worst_input = 0;
    bool has_nan = false;
    AWE_UNROLL
    for (int part = 0; part < Parts; ++part) {
      uint64_t worst = 0;
      const auto note = [&](double factor, uint64_t other) {
        worst = max(worst, max(worst_of(factor), other));
      };
      for_each_summand(
          part, [&](int /*slot*/, double factor, Real old) { note(factor, worst_of(widened(old))); },
          [&](int /*slot*/, double factor, int /*from*/) { note(factor, worst_in_lines); });
      worst_input = max(worst_input, worst);
      if (!is_nan(results[part])) continue;
      // Processors differ in which NaN they propagate, so a NaN from their arithmetic is never left in C.
      at_[part] = nan_of<Real>(c_.rule.keeps_payloads ? worst : 0);
      has_nan = true;
    }
    return exceptions_of(worst_input, has_nan);
  }

 private:
  // A loop over parts stays rolled where its body is long, since each copy adds seconds to a GPU's build.
  // part_of() and set_part() spare such a loop a run-time index, which an array in registers cannot have.
  AWE_INLINE static Real part_of(const Values& x, int part) { return part == 0 ? x[0] : x[Parts - 1]; }
  AWE_INLINE static void set_part(Values& results, int part, Real next) {
    if (part == 0) results[0] = next;
    results[Parts - 1] = next;  // parts are set in order, so part 1 overwrites this
  }

  template <bool IsNearest>
  [[nodiscard]] AWE_INLINE Real scaled_part(const Values& s, int part) const {
    if constexpr (kIsNarrow<Real>) {
      return s[0];  // RoundingRule explains why alpha is 1 and beta is 0
    } else {
      return sum_of_summands<IsNearest>(s, part);
    }
  }

  template <bool IsNearest>
  [[nodiscard]] AWE_INLINE Real sum_of_summands(const Values& s, int part) const {
    Real sum = 0;
    bool is_first = true;
    const auto add = [&](int /*slot*/, double factor, Real value) {
      if constexpr (IsNearest) {
        sum = multiply_add_to_nearest(factor, value, sum, is_first);
      } else {
        sum = multiply_add(factor, value, sum, is_first, c_.rule.direction);
      }
      is_first = false;
    };
    for_each_summand(part, add,
                     [&](int slot, double factor, int from) { add(slot, factor, part_of(s, from)); });
    return sum;
  }

  // Rounds one part of alpha s + beta C once, and returns whether the intervals decide it. s[0] is the
  // interval of this same part of s, and s[1] that of the other part. The result is monotonic in each part of
  // s, so its least and greatest values are at corners of the intervals.
  AWE_INLINE bool round_once(const Interval (&s)[Parts], int part, Real* result) const {
    ShortSum<2 * Parts> sum;
    for_each_summand(
        part, [&](int slot, double factor, Real old) { sum.set(slot, factor, widened(old)); },
        [](int, double, int) {});
    Real previous{};
    *result = Real{};
    AWE_KEEP_ROLLED
    for (int is_upper = 0; is_upper < 2; ++is_upper) {
      ShortSum<2 * Parts> corner = sum;
      for_each_summand(
          part, [](int, double, Real) {},
          [&](int slot, double factor, int /*from*/) {
            corner.set(slot, factor, s[slot / 2].end((is_upper != 0) != is_negative(factor)));
          });
      previous = *result;
      *result = corner.template end<Real>(is_upper != 0, c_.rule.direction);
    }
    return are_alike(previous, *result);
  }

  const Epilogue& c_;
  Real* const at_;
  Values old_;
};

}  // namespace awe

// The precision levels of the FP64 engine. Each level sums an entry's terms in doubles, with a small and
// known error bound. The code works on vectors of doubles, with one entry in each lane.
//
// K is taken one KC block at a time. A level first finds `bound`, an upper bound on the block's sum of |a b|.
// That comes from the product of the two lines' 2-norms. A "measured" level instead multiplies the elements'
// magnitudes in a plain product, which is much tighter where large elements meet small ones. The level then
// sums the terms, and adds the result and its error bound to an Enclosure.
//
// The proofs below use this notation:
//
//   u   2^-53, the unit roundoff
//   n   the number of terms in the KC block, at most kMaxKc at the deep level and twice that at the others
//   P   the power of two with P <= bound < 2 P
#pragma once

#include "kernels/common/problem.hpp"

namespace awe {

// The levels, in order of rising cost. The structs Plain, Offset and Deep below do the sums of the first six,
// and the last is the Kulisch accumulator.
enum class PrecisionLevel : int {
  plain,
  plain_measured,
  offset,
  offset_measured,
  deep,
  deep_measured,
  exact
};

AWE_INLINE constexpr bool is_measured(PrecisionLevel level) { return static_cast<int>(level) % 2 == 1; }

// Whether A, B and C all have at most the precision of a float. Each term is then exact in a double, and C's
// last place is far above a double's rounding errors, so the sums start at the plain level and never need the
// deep ones. The functions below take this as `of_floats`.
AWE_INLINE constexpr bool are_all_floats(aweType_t a, aweType_t b, aweType_t c) {
  return is_in(kExactInFloat, a) && is_in(kExactInFloat, b) && is_in(kExactInFloat, c);
}
AWE_INLINE bool are_all_floats(const Problem& problem) {
  return are_all_floats(problem.operands[kSideA].type, problem.operands[kSideB].type, problem.output.type);
}

AWE_INLINE constexpr PrecisionLevel first_level(bool of_floats) {
  return of_floats ? PrecisionLevel::plain : PrecisionLevel::offset;
}
// The level at which to start where alpha s + beta C is expected to cancel.
AWE_INLINE constexpr PrecisionLevel level_for_residuals(bool of_floats) {
  return of_floats ? PrecisionLevel::offset : PrecisionLevel::deep;
}
// Returns the level to try after one that leaves entries undecided. Once a level is measured, so are all the
// later ones.
AWE_INLINE constexpr PrecisionLevel level_after(PrecisionLevel level, bool of_floats) {
  if (level >= (of_floats ? PrecisionLevel::offset_measured : PrecisionLevel::deep_measured))
    return PrecisionLevel::exact;
  return static_cast<PrecisionLevel>(static_cast<int>(level) + (is_measured(level) ? 2 : 1));
}

// Returns the cost of a term at a level, relative to the offset level. The figures count each level's
// instructions, except that the exact level's was timed, and includes gathering the lines.
AWE_INLINE constexpr double relative_cost(PrecisionLevel level) {
  constexpr double kCosts[] = {0.45, 1, 1, 1.55, 2.75, 3.3, 40};
  return kCosts[static_cast<int>(level)];
}

// Returns the relative_cost() of the exact level, for lines whose elements are the given numbers of bytes
// apart. If each element has its own page, and there are more pages than a TLB holds, a line costs far more
// to gather than to sum.
AWE_INLINE constexpr double relative_cost_of_an_exact_sum(int64_t stride_a, int64_t stride_b, int64_t depth) {
  const auto gathering = [&](int64_t stride) { return stride >= 4096 && depth > 1024 ? 3 : 0; };
  return relative_cost(PrecisionLevel::exact) * (1 + gathering(stride_a) + gathering(stride_b));
}

constexpr int kMaxKc = 256;
// `bound` is 0 only if every term is. Otherwise it is at least kLeastBound, which makes every error bound far
// larger than all that underflow can lose, at 2^-1074 for each operation.
constexpr double kLeastBound = 0x1p-860;

// Knuth's two-sum: adds x to `sum`, and returns exactly the error of that addition.
template <class Number>
AWE_INLINE Number add_exactly(Number& sum, Number x) {
  const Number before = sum;
  sum = before + x;
  const Number as_added = sum - before;
  return (before - (sum - as_added)) + (x - as_added);
}

// The sums and their error bounds, for one vector type. The compiler must not contract any of this arithmetic
// into FMAs. Lanes supplies:
//
//   Vector, Bits, Words      vectors of doubles, and of signed and unsigned 64-bit integers
//   add_product()            s += a b, which may round once or twice
//   fma()                    a fused multiply-add, where kHasFma is true
//   add_product_and_rest()   s' = fma(a, b, s) and then rests += fma(a, b, s - s'), where kHasFma is true
template <class Lanes>
struct Fp64Sums {
  using Vector = typename Lanes::Vector;
  using Bits = typename Lanes::Bits;
  using Words = typename Lanes::Words;

  // Broadcasts x to every lane.
  static AWE_INLINE Vector all(double x) { return x - Vector{}; }
  static AWE_INLINE Vector magnitude(Vector x) { return same_bits<Vector>(same_bits<Bits>(x) & INT64_MAX); }
  static AWE_INLINE Vector pick(Bits mask, Vector x, Vector otherwise) {
    return same_bits<Vector>((same_bits<Bits>(x) & mask) | (same_bits<Bits>(otherwise) & ~mask));
  }
  static AWE_INLINE Bits is_finite(Vector x) { return magnitude(x) < __builtin_inf(); }

  // Returns a b - p, where p is the rounded product a b. Without an FMA this is Dekker's product, which gives
  // a NaN near overflow.
  static AWE_INLINE Vector product_error(Vector a, Vector b, Vector p) {
    if constexpr (Lanes::kHasFma) return Lanes::fma(a, b, -p);
    const auto upper = [](Vector x) { return x * (0x1p27 + 1) - (x * (0x1p27 + 1) - x); };
    const Vector a1 = upper(a), a2 = a - a1, b1 = upper(b), b2 = b - b1;
    return ((a1 * b1 - p) + a1 * b2 + a2 * b1) + a2 * b2;
  }

  // Does the work of add_exactly() in half the operations, for a sum that stays within one binade.
  static AWE_INLINE Vector add_within_binade(Vector& sum, Vector x) {
    const Vector before = sum;
    sum = before + x;
    return x + (before - sum);
  }

  // Returns P for a bound. The margin of 2^-40 covers the roundings in the bound itself, and those that move
  // a running sum: each kind totals less than n u times the bound.
  static AWE_INLINE Vector power_for(Vector bound) {
    return same_bits<Vector>(same_bits<Bits>(bound * (1 + 0x1p-40)) & static_cast<int64_t>(kInfinityBits));
  }

  // An interval for an entry: the exact sum lies within `error` of high + low + tail. Where a line is not
  // finite, `high` is instead the IEEE 754 sum of the non-finite terms, provided that `error` is too small
  // for an overflow to have happened.
  struct Enclosure {
    Vector high, low, tail, error;

    // Adds another enclosure. Only three additions are inexact, and `error` grows to cover them.
    AWE_INLINE void add(const Enclosure& x) {
      const Vector first = add_exactly(low, add_exactly(high, x.high));
      const Vector dropped = first + add_exactly(low, x.low);
      const Vector added = dropped + x.tail;
      tail += added;
      const Vector rounded = magnitude(dropped) + magnitude(added) + magnitude(tail);
      error += x.error + pick(is_finite(rounded), rounded, Vector{}) * 0x1p-52;
    }
  };

  // The plain level, for floats, is an ordinary sum. Each addition errs by at most u times a partial sum,
  // which is within the bound, so the error is about n u bound at most.
  //
  // Plain, Offset and Deep share one interface: start() begins a KC block, add() takes one term a b, and
  // enclosure() returns the block's Enclosure. kRegisters is the number of vector registers that one sum
  // needs.
  struct Plain {
    static constexpr int kRegisters = 1;
    Vector sum;

    static AWE_INLINE Plain start(Vector /*bound*/) { return {Vector{}}; }
    AWE_INLINE void add(Vector a, Vector b) { Lanes::add_product(sum, a, b); }
    [[nodiscard]] AWE_INLINE Enclosure enclosure(Vector bound, double n) const {
      return {sum, Vector{}, Vector{}, bound * (n * 0x1.001p-53)};
    }
  };

  // The plain level as the micro-kernel runs it. The caller ends a run after every kRun terms and after the
  // last, and its sum then joins a total. A term thus passes through at most kRun + n / kRun additions, and
  // not n. At the longest KC that leaves a tenth as many entries undecided.
  struct PlainInRuns {
    static constexpr int kRegisters = 1, kRun = 32;
    Plain run;
    Vector total;

    static AWE_INLINE PlainInRuns start(Vector bound) { return {Plain::start(bound), Vector{}}; }
    AWE_INLINE void add(Vector a, Vector b) { run.add(a, b); }
    AWE_INLINE void end_run() {
      total += run.sum;
      run.sum = Vector{};
    }
    static AWE_INLINE int additions_for(int n) { return min(n, kRun) + n / kRun; }
    [[nodiscard]] AWE_INLINE Enclosure enclosure(Vector bound, double additions) const {
      return Plain{total}.enclosure(bound, additions);
    }
  };

  // The offset level keeps about twice the precision of a double.
  //
  // The sum starts at the offset 6 P, and so stays in the binade from 4 P to 8 P, where differences are
  // exact. The part of a term that an addition rounds off is its "rest", and `rests` sums those. A rest is at
  // most 2^-51 P, or 1.5 times that without an FMA, where it includes the product's error. Finding the i-th
  // rest and adding it to the others errs by at most (1 + i) u times that limit. Over n terms the error is
  // below 2^-104 P (n + 2)^2.
  struct Offset {
    static constexpr int kRegisters = 2;
    Vector sum, rests;

    static AWE_INLINE Offset start(Vector bound) { return {power_for(bound) * 6, Vector{}}; }
    AWE_INLINE void add(Vector a, Vector b) {
      if constexpr (Lanes::kHasFma) {
        Lanes::add_product_and_rest(sum, rests, a, b);
      } else {
        const Vector p = a * b;
        rests += add_within_binade(sum, p) + product_error(a, b, p);
      }
    }
    [[nodiscard]] AWE_INLINE Enclosure enclosure(Vector bound, double n) const {
      const Vector power = power_for(bound);
      return {sum - power * 6, rests, Vector{}, power * ((n + 2) * (n + 2) * 0x1p-104)};
    }
  };

  // The deep level, for terms that cancel, keeps about three times the precision of a double.
  //
  // `sum` works as in Offset. A term's exact rest and its product's error are at most 1.5 x 2^-51 P together,
  // so they go through a second offset sum, `lower`, with 2^-43 P in place of P. That sum leaves a remainder
  // of little more than 2^-94 P, which goes to `rests`. Subtracting what `lower` took from the rest is exact,
  // unless the product's error is also below that limit. So finding the i-th remainder and adding it errs by
  // at most (3 + i) u times the limit. Over n terms the error is below 2^-147 P (n + 2)^2.
  struct Deep {
    static constexpr int kRegisters = 4;  // the three sums, and one for temporaries
    static constexpr double kLower = 0x1p-43;
    static_assert(1.5 * 0x1p-51 * kMaxKc < 2 * kLower);
    Vector sum, lower, rests;

    static AWE_INLINE Deep start(Vector bound) {
      return {power_for(bound) * 6, power_for(bound) * (6 * kLower), Vector{}};
    }
    AWE_INLINE void add(Vector a, Vector b) {
      // Some CPUs have separate adders and multipliers. The FMAs and the multiplication by 1 give each kind
      // of unit half of the work.
      const Vector p = a * b, error = product_error(a, b, p), before = sum, lower_before = lower;
      sum = Lanes::kHasFma ? Lanes::fma(a, b, sum) : sum + p;
      const Vector taken = before - sum, rest = p + taken;
      lower += Lanes::kHasFma ? Lanes::fma(a, b, taken) : rest + error;
      Lanes::add_product(rests, (rest + (lower_before - lower)) + error, all(1));
    }
    [[nodiscard]] AWE_INLINE Enclosure enclosure(Vector bound, double n) const {
      const Vector power = power_for(bound);
      return {sum - power * 6, lower - power * (6 * kLower), rests, power * ((n + 2) * (n + 2) * 0x1p-147)};
    }
  };

  // Returns a "quantum" of a finite x: a number just below the value of x's lowest set bit, or a NaN for a
  // zero. Clearing the lowest set bit of x's pattern subtracts exactly that value. The exception is a power
  // of two, which loses an exponent bit and is at least halved, so that its quantum may be smaller.
  static AWE_INLINE Vector quantum_of(Vector x) {
    const Bits bits = same_bits<Bits>(magnitude(x));
    return same_bits<Vector>(same_bits<Bits>(magnitude(x) - same_bits<Vector>(bits & (bits - 1))) - 1);
  }

  // Bounds a line's 2-norm, given its sum of squares. The result is at least the norm, but for rounding, and
  // at most 6% more: halving the bit pattern follows a tangent of the square root. Adding kLeastBound allows
  // for squares that have underflowed.
  static AWE_INLINE Vector norm_from(Vector squares) {
    const auto halved = same_bits<Words>(squares + kLeastBound) >> 1;
    return pick(is_finite(squares), same_bits<Vector>(halved + (uint64_t{1023} << 51)), squares);
  }

  // Returns the error bound to use in the rounding test. The factor of 1.125 covers the roundings made in
  // adding up the bound, for up to 2^48 KC blocks.
  //
  // `quantum` is the product of the two lines' least quanta. Every term is a multiple of the product of those
  // two lowest bits, and so is every value that a level computes from the terms. So an error below `quantum`
  // is exactly 0. That decides the entries that no interval of positive width could: zeros, and ties.
  static AWE_INLINE Vector final_error(Vector error, Vector quantum) {
    return pick(error * 1.125 < quantum, Vector{}, error * 1.125);
  }

  // The ends of an enclosure's interval, each rounded to the nearest double, for the rounding test. In the
  // lanes where ends_of() is told `is_rounded_twice`, they are instead two doubles between which the sum
  // lies.
  struct Ends {
    Vector below, above;
  };
  static AWE_INLINE Ends ends_of(Enclosure x, Vector quantum, Bits is_rounded_twice) {
    const Vector low = add_exactly(x.high, x.low) + x.tail;
    // `reach` is the interval's half-width. Its added term covers the rounding of `low` just above, and that
    // of adding the reach to `low`. An end that will be rounded again also needs a margin for its first
    // rounding, to a double.
    const Vector twice = pick(is_rounded_twice, magnitude(x.high), Vector{});
    const Vector reach = final_error(x.error + (magnitude(low) + twice) * 0x1p-51, quantum);
    return {x.high + (low - reach), x.high + (low + reach)};
  }
};

}  // namespace awe

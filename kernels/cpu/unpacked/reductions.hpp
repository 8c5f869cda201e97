// What the unpacked kernels can find out about an entry's terms: their sum at a precision level, and a few
// facts that decide the entries which no sum with an error bound can. A reduction has these members:
//
//   Total                what it finds for a vector of entries
//   run(terms, found)    finds that for the terms of one Terms class (see terms.hpp)
//   none(), add()        give the Total of no terms, and add one Total to another
#pragma once

#include "kernels/cpu/unpacked/terms.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

struct Plus {
  AWE_INLINE Vector operator()(Vector x, Vector y) const { return x + y; }
};

AWE_INLINE Vector multiply_add(Vector a, Vector b, Vector sum) {
  return Lanes::kHasFma ? Lanes::fma(a, b, sum) : a * b + sum;
}

// The accumulators of the precision levels, without the assembly that the packed micro-kernel needs. Here
// that would cost a copy between registers for each operand, or keep the sums in memory.
struct PlainSum : Sums::Plain {
  static AWE_INLINE PlainSum start(Vector bound) { return {Sums::Plain::start(bound)}; }
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method)
  AWE_INLINE void add(Vector a, Vector b) { sum = multiply_add(a, b, sum); }
};

struct OffsetSum : Sums::Offset {
  static AWE_INLINE OffsetSum start(Vector bound) { return {Sums::Offset::start(bound)}; }
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method)
  AWE_INLINE void add(Vector a, Vector b) {
    if constexpr (!Lanes::kHasFma) return Sums::Offset::add(a, b);
    const Vector before = sum;
    sum = Lanes::fma(a, b, before);
    rests += Lanes::fma(a, b, before - sum);
  }
};

// The most terms of an entry that are summed under one bound at the deep level. The others can take twice as
// many.
//
// Folding the lanes causes no error beyond the levels' bounds for n terms. With P as in
// kernels/floating/fp64_sums.hpp, the offset sums are multiples of 2^-50 P and together stay below 2 P. The
// deep level's lower sums are multiples of 2^-93 P, and stay below 1.5 x 2^-51 P n < 2^-40 P. Both therefore
// add exactly. The rests have a smaller error bound in any order than when they are added one after another.
constexpr int kLongestRun = 1024;

// Encloses the sums at one precision level. The terms are read twice while they are in L1: first for a bound
// on their magnitudes, and then to add them. A level that is not the first multiplies both factors of each
// term by `scale`, a power of two.
template <class Accumulator, bool IsFirst>
struct SumAt {
  using Total = Enclosure;
  static constexpr bool kIsFirst = IsFirst, kIsPlain = std::is_same_v<Accumulator, PlainSum>;

  double scale = 1;

  static AWE_INLINE Total none() { return Total{}; }
  static AWE_INLINE void set(Total& to, const Total& x) { assign(to, x); }
  static AWE_INLINE void add(Total& to, const Total& x) { to.add(x); }

  template <class Terms>
  AWE_INLINE void run(const Terms& terms, Total (&found)[Terms::kResults]) const {
    Vector bounds[Terms::kSums] = {};
    if constexpr (!kIsPlain) find_bounds(terms, bounds);
    Accumulator sums[Terms::kSums];
    enclose(terms, bounds, sums, found);
  }

  // Sets the first kResults `bounds`, which must start at 0.
  template <class Terms>
  AWE_INLINE void find_bounds(const Terms& terms, Vector (&bounds)[Terms::kSums]) const {
    for_each_product</*IsLast=*/false>(
        terms, [&](int v, Vector a, Vector b) AWE_INLINE_LAMBDA { add_magnitude(bounds[v], a, b); });
    finish_bounds(terms, bounds);
  }

  // Sums the terms under `bounds`. The plain level needs the bounds only afterwards, so it finds them here.
  template <class Terms, class Sum>
  AWE_INLINE void enclose(const Terms& terms, Vector (&bounds)[Terms::kSums], Sum (&sums)[Terms::kSums],
                          Total (&found)[Terms::kResults]) const {
    AWE_UNROLL
    for (int v = 0; v < Terms::kSums; ++v) sums[v] = Sum::start(terms.spread(bounds, v));
    for_each_product</*IsLast=*/true>(terms, [&](int v, Vector a, Vector b) AWE_INLINE_LAMBDA {
      if constexpr (kIsPlain) add_magnitude(bounds[v], a, b);
      sums[v].add(a, b);
    });
    if constexpr (kIsPlain) finish_bounds(terms, bounds);
    Vector high[Terms::kSums], low[Terms::kSums], tail[Terms::kSums];
    AWE_UNROLL
    for (int v = 0; v < Terms::kSums; ++v) {
      Enclosure x = sums[v].enclosure(terms.spread(bounds, v), 0);
      high[v] = x.high, low[v] = x.low, tail[v] = x.tail;
    }
    terms.fold(high, Plus());
    if constexpr (!kIsPlain) terms.fold(low, Plus());
    if constexpr (std::is_same_v<Accumulator, Sums::Deep>) terms.fold(tail, Plus());
    AWE_UNROLL
    for (int v = 0; v < Terms::kResults; ++v)
      assign(found[v], {high[v], low[v], tail[v], sums[v].enclosure(bounds[v], terms.length()).error});
  }

 private:
  static AWE_INLINE void add_magnitude(Vector& bound, Vector a, Vector b) {
    bound = multiply_add(Sums::magnitude(a), Sums::magnitude(b), bound);
  }

  template <class Terms>
  static AWE_INLINE void finish_bounds(const Terms& terms, Vector (&bounds)[Terms::kSums]) {
    terms.fold(bounds, Plus());
    AWE_UNROLL
    for (int v = 0; v < Terms::kResults; ++v) bounds[v] += kLeastBound;
  }

  template <bool IsLast, class Terms, class Visit>
  AWE_INLINE void for_each_product(const Terms& terms, const Visit& visit) const {
    terms.template for_each<IsLast>([&](int v, Vector elements, const auto& factors) AWE_INLINE_LAMBDA {
      factors.for_each_product(elements, [&](Vector a, Vector b) AWE_INLINE_LAMBDA {
        IsFirst ? visit(v, a, b) : visit(v, a * scale, b * scale);
      });
    });
  }
};

// The reduction that finds a Fact. A fact is one number for each entry: Fact::of() gives it for a vector of
// terms, and Fact::join() combines two.
template <class Fact>
struct Find {
  using Total = Vector;
  static constexpr bool kIsFirst = false;

  static AWE_INLINE Total none() { return Sums::all(Fact::kOfNoTerms); }
  static AWE_INLINE void set(Total& to, const Total& x) { to = x; }
  static AWE_INLINE void add(Total& to, const Total& x) { to = Fact::join(to, x); }

  template <class Terms>
  AWE_INLINE void run(const Terms& terms, Total (&found)[Terms::kResults]) const {
    Vector values[Terms::kSums];
    AWE_UNROLL
    for (Vector& value : values) value = none();
    terms.for_each([&](int v, Vector a, const auto& factors)
                       AWE_INLINE_LAMBDA { add(values[v], Fact::of(a, factors)); });
    terms.fold(values, [](Vector x, Vector y) AWE_INLINE_LAMBDA { return Fact::join(x, y); });
    AWE_UNROLL
    for (int v = 0; v < Terms::kResults; ++v) found[v] = values[v];
  }
};

// Joins what Fact::of_product() gives for the one or two terms of each element.
template <class Fact>
struct OfEachProduct {
  template <int Parts>
  static AWE_INLINE Vector of(Vector a, const Factors<Parts>& y) {
    const Vector first = Fact::of_product(a, y.of[0]);
    return Parts == 1 ? first : Fact::join(first, Fact::of_product(exchanged<1>(a), y.of[Parts - 1]));
  }

 private:
  OfEachProduct() = default;
  friend Fact;
};

// The magnitude of the factor with the greatest bits. That is worst_of() the entry's lines, unless it is
// finite.
struct WorstFactor : OfEachProduct<WorstFactor> {
  static constexpr double kOfNoTerms = 0;

  static AWE_INLINE Vector join(Vector x, Vector y) {
    return same_bits<Bits>(x) > same_bits<Bits>(y) ? x : y;
  }
  // Adding 0 makes a NaN quiet, and keeps its payload.
  static AWE_INLINE Vector of_product(Vector a, Vector b) {
    return join(Sums::magnitude(a + 0.0), Sums::magnitude(b + 0.0));
  }
};

// The IEEE 754 sum of the terms that have an infinite factor, in lines that hold no NaN.
struct InfiniteTerms : OfEachProduct<InfiniteTerms> {
  static constexpr double kOfNoTerms = 0;

  static AWE_INLINE Vector join(Vector x, Vector y) { return x + y; }
  static AWE_INLINE Vector of_product(Vector a, Vector b) {
    return (Sums::is_finite(a) & Sums::is_finite(b)) != 0 ? Vector{} : a * b;
  }
};

// The least quantum of a term, for Fp64Sums::final_error(). A term that is 0 has a NaN, which join() ignores.
struct LeastQuantum {
  static constexpr double kOfNoTerms = __builtin_inf();

  static AWE_INLINE Vector join(Vector x, Vector y) { return y < x ? y : x; }
  template <int Parts>
  static AWE_INLINE Vector of(Vector a, const Factors<Parts>& y) {
    const Vector of_a = Sums::quantum_of(a), first = of_a * Sums::quantum_of(y.of[0]);
    if constexpr (Parts == 1) return first;
    return join(join(Sums::all(kOfNoTerms), first), exchanged<1>(of_a) * Sums::quantum_of(y.of[Parts - 1]));
  }
};

// A number that is 0 only if each element adds exactly nothing to the entry. A real element does so if its
// term has a zero factor. A complex one does so if its two terms cancel, as in the imaginary part of x^H x.
template <class Real>
struct AnyContribution {
  static constexpr double kOfNoTerms = 0;

  static AWE_INLINE Vector join(Vector x, Vector y) {
    return same_bits<Vector>(same_bits<Bits>(x) | same_bits<Bits>(y));
  }

  static AWE_INLINE Vector of(Vector a, const Factors<1>& y) { return y.of[0] != 0 ? a : Vector{}; }

  static AWE_INLINE Vector of(Vector a, const Factors<2>& y) {
    const Vector other = exchanged<1>(a), first = a * y.of[0], second = other * y.of[1];
    if constexpr (std::is_same_v<Real, float>) return first + second;
    const Vector errors =
        Sums::product_error(a, y.of[0], first) + Sums::product_error(other, y.of[1], second);
    const Bits is_in_doubt = may_underflow(a, y.of[0], first) | may_underflow(other, y.of[1], second);
    return is_in_doubt != 0 ? Sums::all(1) : join(first + second, errors);
  }

 private:
  // Tells in which lanes a product is too small for its error to be a double.
  static AWE_INLINE Bits may_underflow(Vector a, Vector b, Vector product) {
    return (b != 0) & Fp64Rounding<Lanes, double>::underflows(a, product);
  }
};

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

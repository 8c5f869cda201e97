// NRM2 and ASUM. They follow the steps of refinement.hpp, but NRM2 rounds the root of its sum, and neither
// has terms that cancel.
#pragma once

#include "kernels/cpu/unpacked/dot.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// Encloses the square root of the first lane of an enclosed sum. For a double that takes one step of Newton's
// method. The error bound covers the square of that step, the roundings, and the sum's own error.
template <class Real>
AWE_INLINE Enclosure root_of(const Enclosure& x) {
  const double near = x.high[0] + x.low[0], root = __builtin_sqrt(near), inverse = root * (1 / near);
  const double error = x.error[0] * inverse * 1.125;
  if constexpr (std::is_same_v<Real, float>)
    return {Sums::all(root), Vector{}, Vector{}, Sums::all(error + root * 0x1p-51)};
  double high = x.high[0];
  const double low = add_exactly(high, x.low[0]);
  const Vector square = Sums::all(root * root);
  const Vector rest = (high - square) - Sums::product_error(Sums::all(root), Sums::all(root), square);
  return {Sums::all(root), (rest + (low + x.tail[0])) * (inverse / 2), Vector{},
          Sums::all(error + root * 0x1p-100)};
}

// The least magnitude of a first factor that is not 0.
struct LeastNonzero : OfEachProduct<LeastNonzero> {
  static constexpr double kOfNoTerms = __builtin_inf();

  static AWE_INLINE Vector join(Vector x, Vector y) { return y < x ? y : x; }
  static AWE_INLINE Vector of_product(Vector a, Vector /*b*/) {
    return a != 0 ? Sums::magnitude(a) : Sums::all(kOfNoTerms);
  }
};

// Returns kUndecided if only an exact sum will do.
template <class Real, Summand Kind>
__attribute__((noinline)) int refine_norm(const DotWalk<Real, 1, Kind>& walk, Enclosure& sum) {
  constexpr bool kOfSquares = Kind == Summand::square;
  // Both factors of a term are scaled, and the second factor of ASUM's is 1.
  constexpr int kScaleExponent = kOfSquares ? 600 : 300;
  const auto try_storing = [&](Vector quantum, int exponent) {
    const double words[] = {sum.high[0], sum.low[0], sum.tail[0], Sums::final_error(sum.error, quantum)[0]};
    return is_finite(words[0] + words[1] + words[2] + words[3])
               ? store_norm_if_enclosed(walk.c, words, exponent, kOfSquares)
               : kUndecided;
  };
  // Without an FMA, a huge element may make only `low` a NaN.
  const bool is_huge = !is_finite(sum.high[0] + sum.low[0] + sum.error[0]),
             is_tiny = sum.error[0] < kLeastUsefulError;
  Vector fact{};
  if (is_huge || kOfSquares) {
    walk.run(Find<WorstFactor>(), {}, &fact);
    if (fact[0] == 0 || !is_finite(fact[0]))
      return store_if_decided(walk.c, 0, 0, {{.non_finite = non_finite_flags(1, fact[0])}},
                              awe::worst_of(fact[0]));
  }
  if constexpr (kOfSquares) {
    // A root is a tie mostly where all the nonzero elements have one magnitude. The sum then tells how many
    // they are.
    if (const double largest = fact[0]; !is_huge && !is_tiny) {
      walk.run(Find<LeastNonzero>(), {}, &fact);
      const double square = largest * largest;
      if (fact[0] == largest && sum.error[0] < square / 4 && sum.high[0] < square * 0x1p48)
        return store_norm_of_equals(walk.c, largest, __builtin_llround((sum.high[0] + sum.low[0]) / square));
    }
  }
  fact = Vector{};
  if (!is_huge && !(is_tiny && kOfSquares)) {
    walk.run(Find<LeastQuantum>(), {}, &fact);
    if (Sums::final_error(sum.error, fact)[0] == 0) return try_storing(fact, 0);
  }
  // Scaling down may round an element that is near underflow. Its term is then far below kLeastBound.
  const int exponent = is_huge ? -kScaleExponent : (is_tiny ? kScaleExponent : 0);
  walk.run(DeeperSum<Real>{power_of_two(exponent)}, {}, &sum);
  return try_storing(exponent == 0 ? fact : Vector{}, -2 * exponent);
}

template <class Real, Summand Kind>
__attribute__((noinline)) int store_norm(const StridedVector& x, int64_t length, const Epilogue& c) {
  const DotWalk<Real, 1, Kind> walk{x, x, length, c};
  Enclosure sum;
  walk.sum_at_first_level(sum);
  Output<Real, 1> output(c);
  const bool of_squares = Kind == Summand::square;
  if (output.store_first(of_squares ? root_of<Real>(sum) : sum, typename FullVector<Real>::Reals{},
                         static_cast<Real*>(c.data), 1) == 0)
    return output.exceptions();
  const int raised = refine_norm(walk, sum);
  return raised != kUndecided ? raised
                              : store_norm_exactly(c, {x.data, 0, 1, x.stride, x.type}, length, of_squares);
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

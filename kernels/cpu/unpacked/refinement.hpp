// Ziv's strategy in the unpacked kernels, for the entries that the first precision level has left pending:
// their enclosures are too wide to decide the rounding.
//
// Even the smallest error bound cannot decide a NaN, an exact zero or a tie. So each has a cheap test of its
// own, which costs about as much as the first level did:
//
//   if an enclosure is not finite    find the NaNs in the lines, and then the infinities
//   if an enclosure holds 0          test whether any element contributes to the sum
//   for ties                         find the terms' lowest bit; an error bound below it means no error
//   for terms that cancel            sum them at a deeper level, scaled up if they are near underflow
//   for anything else                sum them in a Kulisch accumulator
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "kernels/cpu/unpacked/exact_sum.hpp"
#include "kernels/cpu/unpacked/output.hpp"
#include "kernels/cpu/unpacked/reductions.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// Some vectors of entries of C that are being computed together.
struct EntryVectors {
  int count;
  Enclosure* sums;
  Vector* facts;     // what the last test has found out, as `Known` describes
  uint8_t* pending;  // a mask of lanes for each vector
  const Epilogue& c;
  int64_t first_in_c,
      step_in_c;  // the index in C of the first vector's first entry, and the distance to the next's

  template <class Real, int Parts>
  [[nodiscard]] AWE_INLINE Real* in_c(int v) const {
    return static_cast<Real*>(c.data) + (first_in_c + v * step_in_c) * Parts;
  }
};

// What `facts` holds for each entry.
enum class Known {
  nothing,
  worst_factor,      // the magnitude of its factor with the greatest bits, which is a NaN if any factor is
  infinite_terms,    // the sum of its terms that have an infinite factor
  any_contribution,  // 0 if every element adds exactly nothing
  least_quantum      // a number just below the lowest bit of its terms, as in Fp64Sums::final_error()
};

struct Progress {
  bool has_pending;
  int exceptions;
};

// Stores the pending entries that can now be decided. The enclosures are 2^exponent times the sums.
template <class Real, int Parts>
__attribute__((noinline)) Progress store_decided_as(const EntryVectors x, Known known, int exponent) {
  Output<Real, Parts> output(x.c);
  unsigned in_any_vector = 0;
  for (int v = 0; v < x.count; ++v) {
    unsigned wanted = x.pending[v];
    if (wanted == 0) continue;
    Real* const in_c = x.in_c<Real, Parts>(v);
    Enclosure& s = x.sums[v];
    if (known == Known::nothing) {
      in_any_vector |= x.pending[v] = output.store_first(s, output.old_values(in_c, wanted), in_c, wanted);
      continue;
    }
    const Vector fact = x.facts[v];
    if (known == Known::worst_factor || known == Known::infinite_terms) {
      const bool is_worst = known == Known::worst_factor;
      const unsigned found =
          wanted &
          Lanes::mask_of(is_worst ? same_bits<Bits>(fact) > static_cast<int64_t>(kInfinityBits) : fact != 0);
      if (found != 0)
        output.store_non_finite(fact, is_worst ? fact : Sums::all(__builtin_inf()), in_c, found);
      wanted ^= found;
    } else if (exponent != 0) {
      wanted = output.store_scaled(s, exponent, in_c, wanted);
    } else {
      if (known == Known::any_contribution) {
        const auto unless_zero = [&](Vector word) AWE_INLINE_LAMBDA { return fact != 0 ? word : Vector{}; };
        assign(s, {unless_zero(s.high), unless_zero(s.low), unless_zero(s.tail), unless_zero(s.error)});
      }
      wanted = output.store(s, known == Known::least_quantum ? fact : Vector{}, in_c, wanted);
    }
    in_any_vector |= x.pending[v] = wanted;
  }
  return {in_any_vector != 0, output.exceptions()};
}

template <int Parts>
AWE_INLINE Progress store_decided(const EntryVectors& x, Known known, int exponent = 0) {
  return dispatch_part<kBlasTypes>(x.c.type, [&]<class Real>(Real) AWE_INLINE_LAMBDA {
    return store_decided_as<Real, Parts>(x, known, exponent);
  });
}

AWE_INLINE int store_exact_sum(const MatrixVector& job, int64_t row) {
  return cpu::store_exact_sum(job, row, AWE_STAGES_TABLE.store_dot);
}

// The reduction for the level after the first, in a kernel that loads its first operand as Reals.
template <class Real>
using DeeperSum =
    SumAt<std::conditional_t<std::is_same_v<Real, float>, OffsetSum, Sums::Deep>, /*IsFirst=*/false>;

// Calls visit(level) with the reduction for the first level. `of_floats` is are_all_floats() of the product.
// Floats that meet doubles, as in DSDOT, start at the deeper level.
template <class Real, class Visit>
AWE_INLINE void with_first_level(bool of_floats, const Visit& visit) {
  if constexpr (std::is_same_v<Real, float>) {
    of_floats ? visit(SumAt<PlainSum, /*IsFirst=*/true>()) : visit(DeeperSum<Real>());
  } else {
    visit(SumAt<OffsetSum, /*IsFirst=*/true>());
  }
}

AWE_INLINE double power_of_two(int exponent) {
  return same_bits<double>(int64_t{1023 + exponent} << kFractionBits);
}

// An error bound below this may come from kLeastBound rather than from the terms.
constexpr double kLeastUsefulError = 0x1p-880;

// Stores all pending entries, whose enclosures are those of the first level. A Walk reads the operands:
//
//   Real, kParts                      the first operand's type of part, and its number of parts
//   of_floats()                       are_all_floats() of the product
//   run(reduction, vectors, totals)   sets totals[v] for each vector of entries v in a Span
//   store_exactly(v, entry)           stores one of vector v's entries from an exact sum
//   interruption()                    the call's Interruption, or null
template <class Walk>
__attribute__((noinline)) int refine(const Walk& walk, const EntryVectors& x) {
  constexpr int kParts = Walk::kParts, kScaleExponent = 300;
  using Real = typename Walk::Real;
  int exceptions = 0;
  const auto is_any_pending = [&](const auto& test) AWE_INLINE_LAMBDA {
    unsigned found = 0;
    for (int v = 0; v < x.count; ++v) found |= x.pending[v] & Lanes::mask_of(test(x.sums[v]));
    return found != 0;
  };
  // Runs a reduction on each stretch of vectors that have pending entries. Returns true if none is then left.
  const auto is_done_by = [&](const auto& reduction, auto* totals, Known known, int exponent = 0) {
    for (int first = 0, end = 0; first < x.count; first = end + 1) {
      for (end = first; end < x.count && x.pending[end] != 0;) ++end;
      if (end > first) walk.run(reduction, Span{first, end}, totals);
    }
    if (is_interrupted(walk.interruption())) return true;
    const Progress progress = store_decided<kParts>(x, known, exponent);
    exceptions |= progress.exceptions;
    return !progress.has_pending;
  };

  const auto is_not_finite = [](const Enclosure& s)
                                 AWE_INLINE_LAMBDA { return ~Sums::is_finite(s.high + s.error); };
  if (is_any_pending(is_not_finite) &&
      (is_done_by(Find<WorstFactor>(), x.facts, Known::worst_factor) ||
       (is_any_pending(is_not_finite) && is_done_by(Find<InfiniteTerms>(), x.facts, Known::infinite_terms))))
    return exceptions;

  const auto holds_zero = [](const Enclosure& s)
                              AWE_INLINE_LAMBDA { return Sums::magnitude(s.high + s.low) <= s.error; };
  // For complex floats, AnyContribution needs exact products, which a float and a double do not give.
  if ((kParts == 1 || std::is_same_v<Real, double> || walk.of_floats()) && is_any_pending(holds_zero) &&
      is_done_by(Find<AnyContribution<Real>>(), x.facts, Known::any_contribution))
    return exceptions;
  if (is_done_by(Find<LeastQuantum>(), x.facts, Known::least_quantum)) return exceptions;

  // Scaling up is exact unless it overflows, which only leaves an entry pending. `facts` keeps the quanta.
  const bool scales = is_any_pending(
      [](const Enclosure& s) AWE_INLINE_LAMBDA { return (s.error < kLeastUsefulError) & (s.error != 0); });
  if (is_done_by(DeeperSum<Real>{scales ? power_of_two(kScaleExponent) : 1}, x.sums, Known::least_quantum,
                 scales ? 2 * kScaleExponent : 0))
    return exceptions;
  for (int v = 0; v < x.count && !is_interrupted(walk.interruption()); ++v) {
    Output<Real, kParts>::for_each_entry(
        x.pending[v], [&](int lane) { exceptions |= walk.store_exactly(v, lane / kParts); });
  }
  return exceptions;
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

// The vector form of the floating-point epilogue: from enclosures of s to C = alpha s + beta C, by any
// RoundingRule. The parts of a complex entry are neighbouring lanes.
//
// RealEntry, in kernels/common/real_entry.hpp, is the reference. This form stores only finite results that
// have the reference's bits, and leaves every other entry to it.
#pragma once

#include "kernels/cpu/fp64/narrow_lanes.hpp"
#include "kernels/floating/fp64_total.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// The vector that holds Lanes::kCount numbers of a format as they are in memory.
template <class Real>
using RealsOf = decltype(Lanes::load_first(static_cast<const Real*>(nullptr), 1));

// Takes a mask with one bit for each part of complex entries, and keeps the entries that have both bits set.
AWE_INLINE unsigned whole_entries(unsigned rows) { return 3 * (rows & rows >> 1 & 0x5555); }

// Rounds and stores one vector of consecutive entries of C at a time.
template <class Real>
class VectorOutput {
 public:
  // Masks with a bit for each lane. A lane that is out_of_range must be left to the reference, RealEntry.
  struct Outcome {
    unsigned stored, out_of_range;
  };

  AWE_INLINE explicit VectorOutput(const Epilogue& c)
      : alpha_(c.alpha), beta_(c.beta), rule_(c.rule), is_complex_(is_complex(c.type)) {}

  // Stores the wanted lanes that their enclosures decide. It tries the cheaper RoughTotal before FineTotal.
  AWE_INLINE Outcome store(const Enclosure& s, Real* in_c, unsigned wanted) const {
    const Vector old = beta_.has_real || beta_.has_imag ? load_lanes(in_c, wanted) : Vector{};
    const Rounded found = results_by<typename Rounding::RoughTotal>(s, old);
    if ((Lanes::mask_of(found.is_decided) & wanted) != wanted) return store_finely(s, old, in_c, wanted);
    store_lanes(found.value, in_c, wanted);
    return {wanted, 0};
  }

  // The form of store() for sums that are within `error` of one double. Returns the lanes that it has stored.
  // Rounding a narrow entry leaves so many bits to spare that the usual layer, whose alpha is 1 and whose
  // beta is 0 or 1, needs no exact products. The ends of an exact sum are equal, so this test also decides
  // ties.
  AWE_INLINE unsigned store_plain(Vector s, Vector error, Real* in_c, unsigned wanted) const {
    if constexpr (kIsNarrow<Real>) {
      if (alpha_.is_one && (beta_.is_one || !beta_.has_real) && rule_.direction == AWE_DIRECTION_NEAREST) {
        Vector sum = s + 0.0, reach = error;  // an s that is exactly 0 counts as +0
        if (beta_.is_one) reach += Sums::magnitude(add_exactly(sum, load_lanes(in_c, wanted)));
        reach = reach == 0 ? reach : reach * 1.125 + Sums::magnitude(sum) * 0x1p-51;
        const Rounded found =
            narrow_rounding_test({sum - reach, sum + reach, ~Bits{}}, AWE_DIRECTION_NEAREST);
        if ((Lanes::mask_of(found.is_decided) & wanted) == wanted)
          return store_lanes(found.value, in_c, wanted), wanted;
      }
    }
    return store_any_plain(s, error, in_c, wanted);
  }

 private:
  // A narrow result is rounded from the ends of an interval in doubles.
  using Rounding = Fp64Rounding<Lanes, std::conditional_t<kIsNarrow<Real>, double, Real>>;
  using Rounded = typename Rounding::Rounded;

  // The scalar alpha or beta, broadcast. `imag` is negated in the lanes of real parts, as in a complex
  // product.
  struct Factors {
    Vector real, imag;
    bool has_real, has_imag, is_one;

    AWE_INLINE explicit Factors(const Scalar& x)
        : real(Sums::all(x.real)), has_real(x.real != 0), has_imag(x.imag != 0), is_one(awe::is_one(x)) {
      AWE_UNROLL
      for (int i = 0; i < Lanes::kCount; ++i) imag[i] = i % 2 == 0 ? -x.imag : x.imag;
    }

    // Calls add(factor, value) for each summand of this scalar times x, in the same order as
    // RealEntry::for_each_summand().
    template <class Value, class Add>
    AWE_INLINE void for_each_summand(const Value& x, const Add& add) const {
      if (has_imag) add(imag, with_parts_exchanged(x));
      if (has_real) add(real, x);
    }
  };

  static AWE_INLINE auto narrowed(Vector x) { return __builtin_convertvector(x, RealsOf<Real>); }

  static AWE_INLINE Vector with_parts_exchanged(Vector x) { return exchanged<1>(x); }
  static AWE_INLINE Enclosure with_parts_exchanged(const Enclosure& x) {
    return {with_parts_exchanged(x.high), with_parts_exchanged(x.low), with_parts_exchanged(x.tail),
            with_parts_exchanged(x.error)};
  }

  static AWE_INLINE Vector load_lanes(const Real* in_c, unsigned lanes) {
    if constexpr (kIsNarrow<Real>) {
      return NarrowLanes<Real>::load(in_c, lanes);
    } else {
      RealsOf<Real> old{};
      if (lanes == kEveryLane) old = load<RealsOf<Real>>(in_c);
      for_each_lane(lanes == kEveryLane ? 0 : lanes, [&](int i) { old[i] = in_c[i]; });
      return widened(old);
    }
  }

  static AWE_INLINE void store_lanes(Vector values, Real* in_c, unsigned lanes) {
    if constexpr (kIsNarrow<Real>) {
      NarrowLanes<Real>::store(in_c, values, lanes);
    } else {
      const auto results = narrowed(values);
      if (lanes == kEveryLane) return AWE_FP64_NAMESPACE::store(in_c, results);
      for_each_lane(lanes, [&](int i) { in_c[i] = results[i]; });
    }
  }

  __attribute__((noinline)) unsigned store_any_plain(Vector s, Vector error, Real* in_c,
                                                     unsigned wanted) const {
    return store({s, Vector{}, Vector{}, error}, in_c, wanted).stored;
  }

  __attribute__((noinline)) Outcome store_finely(const Enclosure& s, Vector old, Real* in_c,
                                                 unsigned wanted) const {
    const Rounded found = results_by<typename Rounding::FineTotal>(s, old);
    const auto entries_of = [&](Bits lanes) {
      return is_complex_ ? whole_entries(Lanes::mask_of(lanes)) : Lanes::mask_of(lanes);
    };
    const unsigned stored = wanted & entries_of(found.is_decided);
    store_lanes(found.value, in_c, stored);
    return {stored, wanted & ~stored & ~entries_of(found.is_in_range)};
  }

  template <class Total>
  [[nodiscard]] AWE_INLINE Rounded results_by(const Enclosure& s, Vector old) const {
    if constexpr (!kIsNarrow<Real>) {
      if (!rule_.is_once) return scaled(Total(s).rounded(rule_.direction), old);
    }
    Total total = alpha_.is_one ? Total(s) : Total();
    const auto add = [&](Vector factor, const auto& x) __attribute__((always_inline)) {
      total.add(factor, x);
    };
    if (!alpha_.is_one) alpha_.for_each_summand(s, add);
    beta_.for_each_summand(old, add);
    if constexpr (kIsNarrow<Real>) {
      return narrow_rounding_test(total.ends(rule_.direction), rule_.direction);
    } else {
      return total.rounded(rule_.direction);
    }
  }

  // An overflow is out of range, since only the reference raises its exception.
  static AWE_INLINE Rounded narrow_rounding_test(const typename Rounding::Ends& ends,
                                                 aweDirection_t direction) {
    const Vector below = NarrowLanes<Real>::rounded(ends.below, direction),
                 above = NarrowLanes<Real>::rounded(ends.above, direction);
    const Bits is_in_range = NarrowLanes<Real>::is_in_range(below);
    return {below, is_in_range & (same_bits<Bits>(below) == same_bits<Bits>(above)),
            is_in_range & ends.is_in_range};
  }

  // Computes alpha s + beta C from an s that is already rounded, with one rounding for each summand.
  [[nodiscard]] AWE_INLINE Rounded scaled(const Rounded& s, Vector old) const {
    if (alpha_.is_one && !beta_.has_real && !beta_.has_imag) return s;
    Vector sum = old;
    Bits is_in_range = ~Bits{};
    bool is_first = !beta_.is_one;
    const auto add = [&](Vector factor, Vector x) __attribute__((always_inline)) {
      // The sum starts at the zero that is neutral in this rounding direction, even for the sign of a zero.
      if (is_first) sum = Sums::all(rule_.direction == AWE_DIRECTION_DOWN ? 0.0 : -0.0);
      is_first = false;
      if (rule_.direction == AWE_DIRECTION_NEAREST) {
        sum = widened(Lanes::fma(narrowed(factor), narrowed(x), narrowed(sum)));
      } else {
        const Rounded next = Rounding::directed_fma(factor, x, sum, rule_.direction);
        sum = next.value;
        is_in_range &= next.is_in_range;
      }
    };
    if (!beta_.is_one) beta_.for_each_summand(old, add);
    alpha_.for_each_summand(s.value, add);
    is_in_range &= Sums::is_finite(sum);
    return {sum, s.is_decided & is_in_range, s.is_in_range & is_in_range};
  }

  const Factors alpha_, beta_;
  const RoundingRule rule_;
  const bool is_complex_;
};

template <class Real>
AWE_INLINE uint64_t store_enclosed_as(const Enclosures& s, const Epilogue& c, Real* in_c, uint64_t wanted) {
  const VectorOutput<Real> output(c);
  for (int i = 0; i < Enclosures::kCount; i += Lanes::kCount) {
    const unsigned lanes = wanted >> i & kEveryLane;
    if (lanes == 0) continue;
    const Enclosure x{load(s.high + i), load(s.low + i), load(s.tail + i), load(s.error + i)};
    wanted ^= uint64_t{output.store(x, in_c + i, lanes).stored} << i;
  }
  return wanted;
}

inline uint64_t store_enclosed(const Enclosures& s, const Epilogue& c, void* first_in_c, uint64_t wanted) {
  return dispatch_part<kExactInDouble>(c.type, [&]<class Real>(Real) AWE_INLINE_LAMBDA {
    return store_enclosed_as(s, c, static_cast<Real*>(first_in_c), wanted);
  });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

// The epilogue of the unpacked kernels: applies the rounding test to a vector of entries, and stores those
// that it decides.
#pragma once

#include "kernels/cpu/fp64/usual_epilogue.hpp"
#include "kernels/cpu/unpacked/two_sums.hpp"
#include "kernels/floating/single_entries.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// Each function stores some `wanted` lanes of the entries at `in_c`, and returns the lanes that it has left.
template <class Real, int Parts>
class Output {
 public:
  using Full = FullVector<Real>;
  using Reals = typename Full::Reals;

  // With no summand at all, every rule gives +0, and only the usual rule's epilogue knows that.
  AWE_INLINE explicit Output(const Epilogue& c)
      : c_(c),
        usual_(c),
        is_usual_(is_usual(c.rule) || (is_zero(c.alpha) && is_zero(c.beta))),
        subtracts_(c.rule.direction == AWE_DIRECTION_NEAREST && is_one(c.beta) && c.alpha.real == -1 &&
                   c.alpha.imag == 0) {}

  // Returns the entries' old values, unless beta is 0.
  AWE_INLINE Reals old_values(const Real* in_c, unsigned wanted) const {
    return usual_.old_values(in_c, wanted);
  }

  // Stores from enclosures of the first level. Their error bounds are too large to gain from renormalising
  // them.
  AWE_INLINE unsigned store_first(const Enclosure& s, Reals old, Real* in_c, unsigned wanted) {
    if (!is_usual_)
      return subtracts_ && try_subtracting(s, old, in_c, wanted)
                 ? 0
                 : take(store_by_any_rule(c_, s.high, s.low, s.tail, s.error * 1.125, in_c, wanted));
    const Vector low = s.low + s.tail,
                 rounded = Sums::magnitude(low) + (Full::kOfFloats ? Sums::magnitude(s.high) : -Vector{});
    const Vector reach = s.error * 1.125 + rounded * 0x1p-51;
    return store_between(s.high + (low - reach), s.high + (low + reach), old, in_c, wanted);
  }

  // `quantum` is as in Fp64Sums::final_error(), or 0 if it is not known.
  AWE_INLINE unsigned store(const Enclosure& s, Vector quantum, Real* in_c, unsigned wanted) {
    if (!is_usual_)
      return take(
          store_by_any_rule(c_, s.high, s.low, s.tail, Sums::final_error(s.error, quantum), in_c, wanted));
    auto [below, above] = Sums::ends_of(s, quantum, Full::kOfFloats ? ~Bits{} : Bits{});
    return store_between(below, above, old_values(in_c, wanted), in_c, wanted);
  }

  // Stores entries whose sums are 2^-exponent times their enclosures.
  AWE_INLINE unsigned store_scaled(const Enclosure& s, int exponent, Real* in_c, unsigned wanted) {
    return take(store_intervals(c_, {s.high, s.low, s.tail, Sums::final_error(s.error, Vector{})}, -exponent,
                                in_c, wanted));
  }

  // Stores entries whose sums `s` are infinities or NaNs. `worst` is the greatest worst_of() in their lines.
  AWE_INLINE void store_non_finite(Vector s, Vector worst, Real* in_c, unsigned wanted) {
    if (is_usual_)
      return static_cast<void>(usual_.store(narrowed(s), same_bits<Ints>(narrowed(worst)),
                                            old_values(in_c, wanted), in_c, wanted));
    for_each_entry(wanted, [&](int lane) {
      const Interval parts[2] = {{.non_finite = non_finite_flags(1, s[lane])},
                                 {.non_finite = non_finite_flags(1, s[lane + Parts - 1])}};
      exceptions_ |=
          store_if_decided(c_, index_of(c_, in_c + lane), 0, parts, same_bits<uint64_t>(worst[lane]));
    });
  }

  [[nodiscard]] AWE_INLINE int exceptions() const { return exceptions_ | usual_.exceptions(); }

  // Calls visit(lane) with the first lane of each entry in a mask.
  template <class Visit>
  static AWE_INLINE void for_each_entry(unsigned lanes, const Visit& visit) {
    for_each_lane(Parts == 2 ? lanes & 0x55 : lanes, visit);
  }

 private:
  using Ints = typename Full::Ints;

  struct Outcome {
    unsigned left;
    int exceptions;
  };

  AWE_INLINE unsigned take(const Outcome& outcome) {
    exceptions_ |= outcome.exceptions;
    return outcome.left;
  }

  static AWE_INLINE Reals narrowed(Vector x) {
    if constexpr (Full::kOfFloats) {
      return as_floats({x, Vector{}});
    } else {
      return x;
    }
  }

  // The ends' bits are compared, since they may be zeros of different signs. An undecided sum becomes a NaN.
  AWE_INLINE unsigned store_between(Vector below, Vector above, Reals old, Real* in_c, unsigned wanted) {
    const auto lower = same_bits<Ints>(narrowed(below));
    return usual_.store(same_bits<Reals>(lower == same_bits<Ints>(narrowed(above)) ? lower : ~Ints{}), Ints{},
                        old, in_c, wanted);
  }

  // Stores C - s, rounded once to nearest, as every update of a solve does. Returns false, and stores
  // nothing, if any lane is undecided.
  static AWE_INLINE bool try_subtracting(const Enclosure& s, Reals old, Real* in_c, unsigned wanted) {
    Vector high = widened(shuffled(old, old, [](int lane) { return lane; }));
    const Vector rest = s.low + s.tail, low = add_exactly(high, -s.high) - rest;
    Nearest<Real> found = nearest_of<Real>(
        high, low, s.error * 1.125 + (Sums::magnitude(rest) + Sums::magnitude(low)) * 0x1p-51);
    if (!found.decides(wanted)) return false;
    Full::store_lanes(in_c, narrowed(widened(found.value)), wanted);
    return true;
  }

  static AWE_INLINE int64_t index_of(const Epilogue& c, const Real* entry) {
    return (entry - static_cast<const Real*>(c.data)) / Parts;
  }

  __attribute__((noinline)) static Outcome store_by_any_rule(const Epilogue& c, Vector high, Vector low,
                                                             Vector tail, Vector error, Real* in_c,
                                                             unsigned wanted) {
    const Enclosure s{high, low, tail, error};
    const auto [stored, out_of_range] = VectorOutput<Real>(c).store(s, in_c, wanted);
    if (out_of_range == 0) return {wanted ^ stored, 0};
    const Outcome outcome = store_intervals(c, s, 0, in_c, out_of_range);
    return {(wanted ^ stored ^ out_of_range) | outcome.left, outcome.exceptions};
  }

  // Hands entries to the reference epilogue, which takes any range of sums, scalars and C.
  __attribute__((noinline)) static Outcome store_intervals(const Epilogue& c, const Enclosure& s,
                                                           int exponent, Real* in_c, unsigned wanted) {
    const unsigned finite = Lanes::mask_of(Sums::is_finite(s.high + s.low + s.tail + s.error));
    Outcome outcome{wanted, 0};
    for_each_entry(wanted & (Parts == 2 ? whole_entries(finite) : finite), [&](int first) {
      double words[2][4] = {};
      for (int part = 0, lane = first; part < Parts; ++part, ++lane)
        words[part][0] = s.high[lane], words[part][1] = s.low[lane], words[part][2] = s.tail[lane],
        words[part][3] = s.error[lane];
      const int raised = store_if_enclosed(c, index_of(c, in_c + first), words, exponent);
      if (raised == kUndecided) return;
      outcome.left ^= ((1U << Parts) - 1) << first;
      outcome.exceptions |= raised;
    });
    return outcome;
  }

  const Epilogue& c_;
  UsualOutput<Real, Parts> usual_;
  const bool is_usual_, subtracts_;
  int exceptions_ = 0;
};

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

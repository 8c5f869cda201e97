// One long sum, with the SIMD lanes along it: DOT, the sums of NRM2 and ASUM, and products with few entries.
#pragma once

#include "kernels/cpu/unpacked/refinement.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// The terms of a run of two contiguous vectors. They go in turn to several running values, to hide the
// latency of an addition. Every lane ends with the entry, or with its own part of a complex one.
template <class Real, int Parts, Summand Kind, int Vectors>
struct DotTerms {
  static constexpr int kSums = Vectors, kResults = 1;

  const Real *x, *y;
  int count;  // in Reals
  const FactorSigns<Parts>& signs;

  [[nodiscard]] AWE_INLINE int length() const { return count; }

  template <bool IsLast = true, class Visit>
  AWE_INLINE void for_each(const Visit& visit) const {
    const auto take = [&](int v, int64_t at, auto... lanes) AWE_INLINE_LAMBDA {
      const Vector a = load_widened(x + at, lanes...);
      if constexpr (Kind == Summand::product) visit(v, a, signs.of_vector(load_widened(y + at, lanes...)));
      if constexpr (Kind == Summand::square) visit(v, a, Factors<1>{{a}});
      if constexpr (Kind == Summand::magnitude) visit(v, Sums::magnitude(a), Factors<1>{{Sums::all(1)}});
    };
    constexpr int kStep = Vectors * Lanes::kCount;
    int first = 0;
#pragma GCC unroll 1
    for (; first + kStep <= count; first += kStep) {
      AWE_UNROLL
      for (int v = 0; v < Vectors; ++v) take(v, first + v * Lanes::kCount);
    }
    AWE_UNROLL
    for (int v = 0; v < Vectors; ++v) {
      const int at = first + v * Lanes::kCount;
      if (at < count) take(v, at, lanes_of_first<1>(count - at));
    }
  }

  template <class Join>
  static AWE_INLINE void fold(Vector (&values)[kSums], const Join& join) {
    static_assert(Vectors == 1 || Vectors == 4);
    if constexpr (Vectors == 4) values[0] = join(join(values[0], values[1]), join(values[2], values[3]));
    fold_lanes<Parts>(values[0], join);
  }
  static AWE_INLINE Vector spread(const Vector* results, int /*v*/) { return results[0]; }

 private:
  template <int Step, class Join>
  static AWE_INLINE void fold_lanes(Vector& x, const Join& join) {
    if constexpr (Step < Lanes::kCount) fold_lanes<2 * Step>(x = join(x, exchanged<Step>(x)), join);
  }
};

// An offset sum that notes which of its bits have ever differed from those that it started with.
struct WatchedOffset : OffsetSum {
  Vector first;
  Bits changed;

  static AWE_INLINE WatchedOffset start(Vector bound) {
    const Vector offset = OffsetSum::start(bound).sum;
    return {{{offset, Vector{}}}, offset, Bits{}};
  }
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method)
  AWE_INLINE void add(Vector a, Vector b) {
    OffsetSum::add(a, b);
    changed |= same_bits<Bits>(sum) ^ same_bits<Bits>(first);
  }
};

// The Walk (see refinement.hpp) of a single entry. NRM2 and ASUM do not read y, and have one part even if x
// is complex.
template <class RealPart, int Parts, Summand Kind = Summand::product>
struct DotWalk {
  using Real = RealPart;
  static constexpr int kParts = Parts;

  const StridedVector &x, &y;
  const int64_t length;
  const Epilogue& c;
  const int64_t index_in_c = 0;
  Interruption* const flag = nullptr;

  [[nodiscard]] AWE_INLINE bool of_floats() const { return are_all_floats(x.type, x.type, c.type); }
  [[nodiscard]] AWE_INLINE Interruption* interruption() const { return flag; }

  AWE_INLINE void sum_at_first_level(Enclosure& total) const {
    with_first_level<Real>(of_floats(), [&](const auto& level) AWE_INLINE_LAMBDA { run(level, {}, &total); });
  }

  template <class Reduction>
  __attribute__((noinline)) void run(const Reduction& reduction, const Span& /*vectors*/,
                                     typename Reduction::Total* total) const {
    constexpr int kGathered = 256;
    const bool is_in_place = x.stride == 1 && y.stride == 1;
    const int longest =
        (is_in_place ? (Reduction::kIsFirst ? 2 : 1) * kLongestRun : kGathered) >> (parts() - 1);
    FactorSigns<Parts> signs(x.is_conjugated, y.is_conjugated);
    alignas(64) Real buffers[2][kGathered];
    bool guesses = true;
    for (int64_t first = 0; first < length && !is_interrupted(flag); first += longest) {
      const auto count = static_cast<int>(min<int64_t>(longest, length - first));
      const Terms terms{run_of(x, first, count, buffers[0]),
                        Kind == Summand::product ? run_of(y, first, count, buffers[1]) : nullptr,
                        count * parts(), signs};
      typename Reduction::Total found[1];
      guesses = guesses && run_by_a_guess(reduction, terms, found);
      if (!guesses) reduction.run(terms, found);
      first == 0 ? Reduction::set(*total, found[0]) : Reduction::add(*total, found[0]);
    }
  }

  [[nodiscard]] int store_exactly(int /*v*/, int /*entry*/) const {
    const View row{.data = x.data,
                   .type = x.type,
                   .row_stride = 1,
                   .column_stride = x.stride,
                   .is_conjugated = x.is_conjugated};
    return store_exact_sum({row, {0, 1}, {0, length}, y, &c, index_in_c, flag}, 0);
  }

 private:
  using Terms = DotTerms<Real, Parts, Kind, 4>;
  using FirstOffset = SumAt<OffsetSum, /*IsFirst=*/true>;
  static_assert(kLongestRun / (Terms::kSums * Lanes::kCount) * Parts <= kMaxKc);

  [[nodiscard]] AWE_INLINE int parts() const { return Kind == Summand::product ? Parts : parts_of(x.type); }

  template <class Reduction, class Found>
  static AWE_INLINE bool run_by_a_guess(const Reduction& /*reduction*/, const Terms& /*terms*/,
                                        Found& /*found*/) {
    return false;
  }

  // Tries the offset level with a bound that is guessed from the first few terms, which saves a pass over the
  // run. The safety margin costs four bits of precision. A guess is valid if each running sum stays in its
  // binade, and ends near enough to its start for all of them to add up exactly.
  static AWE_INLINE bool run_by_a_guess(const FirstOffset& level, const Terms& terms, Enclosure (&found)[1]) {
    constexpr int kFew = Terms::kSums * Lanes::kCount;
    constexpr double kMargin = 16;
    if (!Lanes::kHasFma || terms.count < 4 * kFew) return false;
    Vector bounds[Terms::kSums] = {};
    level.find_bounds(Terms{terms.x, terms.y, kFew, terms.signs}, bounds);
    bounds[0] *= terms.count * (kMargin / kFew);
    WatchedOffset sums[Terms::kSums];
    level.enclose(terms, bounds, sums, found);
    Bits is_valid = ~Bits{};
    AWE_UNROLL
    for (int v = 0; v < Terms::kSums; ++v) {
      is_valid &= (same_bits<Lanes::Words>(sums[v].changed) >> kFractionBits == 0) &
                  (Sums::magnitude(sums[v].sum - sums[v].first) < Sums::power_for(bounds[0]) * (4.0 / kFew));
    }
    return Lanes::mask_of(is_valid) == kEveryLane;
  }
};

// Stores one entry of C from two vectors of the same type. `length` is at least 1.
template <class Real, int Parts>
__attribute__((noinline)) int store_dot_product(const DotWalk<Real, Parts>& walk) {
  Enclosure sum;
  walk.sum_at_first_level(sum);
  if (is_interrupted(walk.flag)) return 0;
  Vector fact;
  uint8_t pending = (1U << Parts) - 1;
  const EntryVectors entry{1, &sum, &fact, &pending, walk.c, walk.index_in_c, 0};
  const int exceptions = dispatch_part<kBlasTypes>(walk.c.type, [&]<class Result>(Result) AWE_INLINE_LAMBDA {
    Output<Result, Parts> output(walk.c);
    Result* const in_c = entry.in_c<Result, Parts>(0);
    pending = output.store_first(sum, output.old_values(in_c, pending), in_c, pending);
    return output.exceptions();
  });
  return pending == 0 ? exceptions : refine(walk, entry);
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

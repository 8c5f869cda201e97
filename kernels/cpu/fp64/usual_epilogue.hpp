// The epilogue of the usual rounding rule, in vectors: C = alpha s + beta C, from sums s that are already
// rounded. It has the bits and the exceptions of the reference, RealEntry in kernels/common/real_entry.hpp,
// for infinities and NaNs too. The parts of a complex entry are neighbouring lanes.
#pragma once

#include "kernels/cpu/fp64/full_vectors.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

template <class Real, int Parts>
class UsualOutput {
 public:
  using Full = FullVector<Real>;
  using Reals = typename Full::Reals;
  using Ints = typename Full::Ints;

  AWE_INLINE explicit UsualOutput(const Epilogue& c) : c_(c), alpha_(c.alpha), beta_(c.beta) {}

  // Returns the wanted lanes of C, unless beta is 0.
  AWE_INLINE Reals old_values(const Real* in_c, unsigned wanted) const {
    return beta_.has_real || beta_.has_imag ? Full::load_lanes(in_c, wanted) : Reals{};
  }

  // Stores the wanted lanes of consecutive entries, and returns the lanes of those that are undecided.
  // `worst` is the greatest worst_of() in each entry's lines, in the bits of a Real. An entry is undecided if
  // that is 0, and yet a part of its s is a NaN.
  AWE_INLINE unsigned store(Reals s, Ints worst, Reals old, Real* in_c, unsigned wanted) {
    Reals sum{};
    bool is_first = true;
    const auto add = [&](Reals factor, Reals x) AWE_INLINE_LAMBDA {
      sum = is_first ? factor * x : Full::fma(factor, x, sum);
      is_first = false;
    };
    beta_.for_each_summand(old, add);
    alpha_.for_each_summand(s, add);
    if (__builtin_expect((Full::non_finite_lanes(sum) & wanted) == 0, 1)) {
      Full::store_lanes(in_c, sum, wanted);
      return 0;
    }
    const Outcome outcome = store_non_finite(c_, sum, s, old, worst, in_c, wanted);
    exceptions_ |= outcome.exceptions;
    return outcome.undecided;
  }

  [[nodiscard]] AWE_INLINE int exceptions() const { return exceptions_; }

 private:
  using Int = typename Full::Int;
  static constexpr Int kInfinity = RealTraits<Real>::kInfinity, kQuietNan = RealTraits<Real>::kNan;

  // The scalar alpha or beta, broadcast. `imag` is negated in the lanes of real parts, as in a complex
  // product.
  struct Factors {
    Reals real, imag;
    bool has_real, has_imag;

    AWE_INLINE explicit Factors(const Scalar& x)
        : real(static_cast<Real>(x.real) - Reals{}),
          imag(static_cast<Real>(x.imag) - Reals{}),
          has_real(x.real != 0),
          has_imag(Parts == 2 && x.imag != 0) {
      imag = shuffled<Full::kCount>(-imag, imag, [](int lane) { return lane % 2 * Full::kCount + lane; });
    }

    // Calls add(factor, value) for each summand of this scalar times x, in the same order as
    // RealEntry::for_each_summand().
    template <class Add>
    AWE_INLINE void for_each_summand(Reals x, const Add& add) const {
      if (Parts == 2 && has_imag) add(imag, Full::with_parts_exchanged(x));
      if (has_real) add(real, x);
    }
  };

  struct Outcome {
    unsigned undecided;
    int exceptions;
  };

  static AWE_INLINE Ints greater(Ints x, Ints y) { return x > y ? x : y; }
  static AWE_INLINE Ints greater_of_parts(Ints x) {
    return Parts == 2 ? greater(x, Full::with_parts_exchanged(x)) : x;
  }
  static AWE_INLINE Ints is_nan(Reals x) { return Full::magnitude_bits(x) > kInfinity; }

  // Returns a number that is below kInfinity if x is finite, and is otherwise worst_of(x).
  static AWE_INLINE Ints rank_of(Reals x) { return Full::magnitude_bits(x) | (is_nan(x) & kQuietNan); }

  // The vector form of RealEntry::store().
  __attribute__((noinline)) static Outcome store_non_finite(const Epilogue& c, Reals sum, Reals s, Reals old,
                                                            Ints worst, Real* in_c, unsigned wanted) {
    const Ints is_undecided = is_nan(s) & (worst == 0);
    const unsigned undecided =
        wanted &
        Full::mask_of(Parts == 2 ? is_undecided | Full::with_parts_exchanged(is_undecided) : is_undecided);
    wanted ^= undecided;
    Factors(c.beta).for_each_summand(old, [&](Reals factor, Reals x) AWE_INLINE_LAMBDA {
      worst = greater(worst, greater(rank_of(factor), rank_of(x)));
    });
    Factors(c.alpha).for_each_summand(
        s, [&](Reals factor, Reals /*x*/) AWE_INLINE_LAMBDA { worst = greater(worst, rank_of(factor)); });
    const Ints nan = (c.rule.keeps_payloads ? worst & (worst > kInfinity) : Ints{}) | kQuietNan;
    Full::store_lanes(in_c, is_nan(sum) ? same_bits<Reals>(nan) : sum, wanted);
    worst = greater_of_parts(worst);
    const unsigned overflowed = Full::non_finite_lanes(sum) & Full::mask_of(worst < kInfinity);
    const unsigned invalid = Full::mask_of(is_nan(sum) & (worst <= kInfinity));
    return {undecided, ((overflowed & wanted) != 0 ? int{AWE_FLOAT_OVERFLOW} : 0) |
                           ((invalid & wanted) != 0 ? int{AWE_FLOAT_INVALID} : 0)};
  }

  const Epilogue& c_;
  const Factors alpha_, beta_;
  int exceptions_ = 0;
};

inline int store_equal_sums(const Scalar& s, const Epilogue& c, void* first_in_c, int64_t count) {
  return dispatch<kBlasTypes>(c.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) AWE_INLINE_LAMBDA {
    using Full = FullVector<Real>;
    UsualOutput<Real, Parts> output(c);
    typename Full::Reals sums;
    for (int i = 0; i < Full::kCount; ++i) sums[i] = static_cast<Real>(i % Parts == 0 ? s.real : s.imag);
    const typename Full::Ints all_finite{};
    auto* in_c = static_cast<Real*>(first_in_c);
    const auto store_lanes = [&](unsigned wanted) AWE_INLINE_LAMBDA {
      output.store(sums, all_finite, output.old_values(in_c, wanted), in_c, wanted);
    };
    for (count *= Parts; count >= Full::kCount; count -= Full::kCount, in_c += Full::kCount)
      store_lanes(Full::kAll);
    if (count > 0) store_lanes((1U << count) - 1);
    return output.exceptions();
  });
}

// A value for each entry of a register tile. A column is a whole number of full vectors.
template <class T>
struct alignas(64) TileOf {
  T at[kFp64Nr][kRows];
};

// Stores a register tile's pending entries from their rounded sums, and leaves only the undecided ones
// pending. `worst` is as in UsualOutput::store(), or null if all lines are finite. Returns true if none is
// left.
template <class Real, int Parts>
AWE_INLINE bool store_tile(UsualOutput<Real, Parts>& output, const TileOf<Real>& s,
                           const TileOf<BitsOf<Real>>* worst, Real* corner, int64_t ld, int columns,
                           TileMask& pending) {
  using Full = FullVector<Real>;
  using Reals = typename Full::Reals;
  using Ints = typename Full::Ints;
  ld *= Parts;
  unsigned in_any_column = 0;
  const auto store_rows = [&](int j, unsigned rows, const auto& old_at) AWE_INLINE_LAMBDA {
    unsigned left = 0;
    AWE_UNROLL
    for (int row = 0; row < kRows; row += Full::kCount) {
      const unsigned wanted = rows >> row & Full::kAll;
      if (wanted == 0) continue;
      left |=
          output.store(load<Reals>(s.at[j] + row), worst != nullptr ? load<Ints>(worst->at[j] + row) : Ints{},
                       old_at(j, row, wanted), corner + j * ld + row, wanted)
          << row;
    }
    in_any_column |= pending.columns[j] = left;
  };
  const auto from_c = [&](int j, int row, unsigned wanted)
                          AWE_INLINE_LAMBDA { return output.old_values(corner + j * ld + row, wanted); };
  constexpr unsigned kEveryRow = (1U << kRows) - 1;
  columns = min(columns, kFp64Nr);
  if (ld >= kRows) {
    for (int j = 0; j < columns; ++j)
      pending.columns[j] == kEveryRow ? store_rows(j, kEveryRow, from_c)
                                      : store_rows(j, pending.columns[j], from_c);
    return in_any_column == 0;
  }
  // A load must wait for any masked store that its vector overlaps. So if C's columns are shorter than a
  // tile's, they are all read before the first is written.
  TileOf<Real> old;
  for (int j = 0; j < columns; ++j) {
    AWE_UNROLL
    for (int row = 0; row < kRows; row += Full::kCount)
      store(old.at[j] + row, from_c(j, row, pending.columns[j] >> row & Full::kAll));
  }
  for (int j = 0; j < columns; ++j)
    store_rows(j, pending.columns[j],
               [&](int, int row, unsigned) AWE_INLINE_LAMBDA { return load<Reals>(old.at[j] + row); });
  return in_any_column == 0;
}

// Stores a column of doubles, each of which is a Real, in one column of a TileOf.
template <class Real>
AWE_INLINE void store_column(Real* to, const Vector (&x)[kVectors]) {
  if constexpr (std::is_same_v<Real, float>) {
    store(to, as_floats(x));
  } else {
    AWE_UNROLL
    for (int64_t v = 0; v < kVectors; ++v) store(to + v * Lanes::kCount, x[v]);
  }
}

// Stores a column of results of worst_of() in the bits of a Real. A float keeps the top of a NaN's payload.
template <class Real>
AWE_INLINE void store_worst(BitsOf<Real>* to, const Bits (&worst)[kVectors]) {
  if constexpr (std::is_same_v<Real, float>) {
    using Ints = typename FullVector<float>::Ints;
    const auto low_halves = [](int lane) { return 2 * lane; };
    store(to, shuffled<kRows>(same_bits<Ints>(same_bits<Lanes::Words>(worst[0]) >> kBitsBeyondFloat),
                              same_bits<Ints>(same_bits<Lanes::Words>(worst[1]) >> kBitsBeyondFloat),
                              low_halves) &
                  INT32_MAX);
  } else {
    AWE_UNROLL
    for (int64_t v = 0; v < kVectors; ++v) store(to + v * Lanes::kCount, worst[v]);
  }
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

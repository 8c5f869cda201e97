// The rounding test of Ziv's strategy for a register tile: rounds both ends of each enclosure, and decides
// the entry if they agree. Decided entries that need no special care are stored in C here.
#pragma once

#include "kernels/cpu/fp64/usual_epilogue.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// The outcome of the rounding test for a vector of entries whose lines are finite.
struct Verdict {
  Vector result;
  Bits is_decided;
};

template <class Round>
AWE_INLINE Verdict verdict_on(const Sums::Ends& ends, const Round& round) {
  const Vector below = round(ends.below), above = round(ends.above);
  // Comparing the values rejects NaNs, and comparing the bits rejects zeros of different signs.
  return {below, (below == above) & (same_bits<Bits>(below) == same_bits<Bits>(above))};
}

template <class Real>
AWE_INLINE Verdict verdict_on(const Enclosure& x, Vector quantum) {
  return verdict_on(Sums::ends_of(x, quantum, Fp64Rounding<Lanes, Real>::kOfFloats ? ~Bits{} : Bits{}),
                    Fp64Rounding<Lanes, Real>::nearest);
}

// The rounding test for a sum that underflow scaling has made 2^scale_exponent times too large.
template <class Real>
inline Verdict verdict_on_scaled(Enclosure x, Vector quantum, int scale_exponent) {
  constexpr int kMost = 1022;
  const auto power = [](int exponent) {
    return same_bits<double>(int64_t{kMost + 1 + exponent} << kFractionBits);
  };
  // Undoes the scaling, which rounds only a value that becomes subnormal. There is no double rounding: if the
  // first factor makes a value subnormal, the second makes it 0.
  const auto lowered = [&](Vector value) {
    return value * power(-max(scale_exponent - kMost, 0)) * power(-min(scale_exponent, kMost));
  };
  const auto to_real = [&](Vector end) { return Fp64Rounding<Lanes, Real>::nearest(lowered(end)); };
  if (Fp64Rounding<Lanes, Real>::kOfFloats) return verdict_on(Sums::ends_of(x, quantum, ~Bits{}), to_real);
  const double least_normal = power(scale_exponent - kMost);
  const Vector near = x.high + x.low;
  const Verdict plain =
      verdict_on(Sums::ends_of(x, quantum, Sums::magnitude(near) < 2 * least_normal), lowered);

  // The plain test leaves large subnormals undecided. Adding the least normal number moves them to a binade
  // whose last place is that of the subnormals, so that they are rounded once, at the right bit.
  const Vector offset = Sums::pick(near < 0, Sums::all(-least_normal), Sums::all(least_normal));
  x.add({offset, Vector{}, Vector{}, Vector{}});
  const auto [moved, is_decided] = verdict_on<double>(x, quantum);
  const Bits is_subnormal = is_decided & (moved / offset > 1) & (moved / offset < 2);
  return {Sums::pick(is_subnormal, lowered(moved - offset), plain.result), is_subnormal | plain.is_decided};
}

// The vector form of Fp64Kernel::worst_at().
AWE_INLINE Bits worst_in_lines(const RegisterTile& tile, int lane, int column) {
  const Bits of_rows = load<Bits>(tile.rows->worst + lane), of_column = Bits{} + tile.columns->worst[column];
  if (tile.worst_of_dense == nullptr) return greater(of_rows, of_column);
  return greater(tile.problem->profile.side == kSideA ? of_rows : of_column,
                 load<Bits>(tile.worst_of_dense + int64_t{column} * kRows + lane));
}

AWE_INLINE Bits has_nan(Bits worst) { return worst > static_cast<int64_t>(kInfinityBits); }

AWE_INLINE Vector quantum_at(const RegisterTile& tile, int lane, int column) {
  return load(tile.rows->quantum + lane) * tile.columns->quantum[column];
}

// Rounds a vector of a tile's sums to nearest. `worst` is worst_in_lines(), unless all lines are finite.
template <class Real, bool AreFinite>
AWE_INLINE Verdict verdict_at(const RegisterTile& tile, int lane, int column, Bits worst) {
  const Enclosure& x = enclosures_of(tile, column)[lane / Lanes::kCount];
  const Vector quantum = quantum_at(tile, lane, column);
  const Verdict verdict = tile.scale_exponent == 0 ? verdict_on<Real>(x, quantum)
                                                   : verdict_on_scaled<Real>(x, quantum, tile.scale_exponent);
  if (AreFinite) return verdict;
  // An error bound below kSafeError shows that the finite terms are far from overflow. Underflow scaling may
  // have made finite elements overflow in a line that has an infinity, so such an entry is decided only if
  // there was no scaling.
  constexpr double kSafeError = 0x1p800;
  const Bits is_safe = x.error < (tile.scale_exponent == 0 ? kSafeError : 0);
  return {Sums::pick(has_nan(worst), Sums::all(__builtin_nan("")),
                     Sums::pick(worst != 0, x.high, verdict.result)),
          has_nan(worst) | (worst != 0 ? is_safe : verdict.is_decided)};
}

// The rounding test for a column of floats, at their own width. Returns the bits of each decided sum, and a
// NaN for any other. The bits are compared, since the ends may be zeros of different signs.
AWE_INLINE FullVector<float>::Ints floats_or_nans(const Vector (&below)[kVectors],
                                                  const Vector (&above)[kVectors]) {
  using Ints = FullVector<float>::Ints;
  const auto lower = same_bits<Ints>(as_floats(below));
  return lower == same_bits<Ints>(as_floats(above)) ? lower : ~Ints{};
}

// Applies the rounding test to the pending entries, and stores the decided ones by the usual rule. Returns
// bits of aweFloatException_t.
template <class Real, int Parts, bool AreFinite>
__attribute__((noinline)) int try_usual_rounding(const RegisterTile& tile, const Epilogue& c, Real* corner,
                                                 TileMask& pending) {
  TileOf<Real> s;
  TileOf<BitsOf<Real>> worst;
  for (int j = 0; j < tile.column_count; ++j) {
    if (pending.columns[j] == 0) continue;
    if (std::is_same_v<Real, float> && AreFinite && tile.scale_exponent == 0) {
      Vector below[kVectors], above[kVectors];
      AWE_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        const Sums::Ends ends =
            Sums::ends_of(enclosures_of(tile, j)[v], quantum_at(tile, v * Lanes::kCount, j), ~Bits{});
        below[v] = ends.below;
        above[v] = ends.above;
      }
      store(s.at[j], floats_or_nans(below, above));
      continue;
    }
    Vector results[kVectors];
    Bits of_lines[kVectors];
    AWE_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      of_lines[v] = AreFinite ? Bits{} : worst_in_lines(tile, v * Lanes::kCount, j);
      const auto [result, is_decided] = verdict_at<Real, AreFinite>(tile, v * Lanes::kCount, j, of_lines[v]);
      results[v] = same_bits<Vector>(same_bits<Bits>(result) | ~is_decided);  // all ones is a NaN
      of_lines[v] &= is_decided;
    }
    store_column(s.at[j], results);
    if (!AreFinite) store_worst<Real>(worst.at[j], of_lines);
  }
  UsualOutput<Real, Parts> output(c);
  store_tile(output, s, AreFinite ? nullptr : &worst, corner, c.ld, tile.column_count, pending);
  return output.exceptions();
}

// Stores the decided entries of one column when the rounding rule is not the usual one, and removes them from
// `pending`. Returns the rows that belong in HardResults, whose sums it puts in `values`.
template <class Real>
AWE_INLINE unsigned store_by_any_rule(const RegisterTile& tile, int column, const VectorOutput<Real>& output,
                                      Real* in_c, uint16_t& pending, double* values) {
  unsigned hard = 0;
  AWE_UNROLL
  for (int lane = 0; lane < kRows; lane += Lanes::kCount) {
    const unsigned wanted = pending >> lane & kEveryLane;
    if (wanted == 0) continue;
    Enclosure& x = enclosures_of(tile, column)[lane / Lanes::kCount];
    // Where a line is not finite, the error must still show whether the finite terms could overflow.
    const Bits worst = tile.has_finite_lines() ? Bits{} : worst_in_lines(tile, lane, column);
    x.error = worst != 0 ? x.error : Sums::final_error(x.error, quantum_at(tile, lane, column));
    const auto [stored, out_of_range] = tile.scale_exponent == 0
                                            ? output.store(x, in_c + lane, wanted)
                                            : typename VectorOutput<Real>::Outcome{0, wanted};
    pending ^= stored << lane;
    if (out_of_range == 0) continue;
    // Only the sums that are not finite are taken from the verdict, and those are the same in every format.
    const auto [result, is_decided] = verdict_at<double, /*AreFinite=*/false>(tile, lane, column, worst);
    store(values + lane, result);
    const Bits is_enclosed = Sums::is_finite(x.high + x.low + x.tail + x.error);
    hard |= (out_of_range & Lanes::mask_of(worst != 0 ? is_decided : is_enclosed)) << lane;
  }
  return hard;
}

template <class Real>
__attribute__((noinline)) void try_rounding_by_any_rule(const RegisterTile& tile, const Epilogue& c,
                                                        Real* corner, TileMask& pending, HardResults& hard) {
  const VectorOutput<Real> output(c);
  for (int j = 0; j < tile.column_count; ++j) {
    const unsigned left = store_by_any_rule(tile, j, output, corner + j * c.ld * parts_of(c.type),
                                            pending.columns[j], hard.values[j]);
    hard.entries.columns[j] = is_complex(c.type) ? whole_entries(left) : left;
  }
}

// An entry with a NaN in its lines is the same NaN by every rule, so the usual epilogue stores it. A narrow
// format has no such epilogue, and leaves a NaN to the reference if it must keep a payload.
template <class Real, int Parts>
AWE_INLINE void store_nans(const RegisterTile& tile, const Epilogue& c, Real* corner, TileMask& pending) {
  if (kIsNarrow<Real> && c.rule.keeps_payloads) return;
  TileMask nans{};
  for (int j = 0; j < tile.column_count; ++j) {
    for (int lane = 0; lane < kRows; lane += Lanes::kCount)
      nans.columns[j] |= pending.columns[j] & Lanes::mask_of(has_nan(worst_in_lines(tile, lane, j))) << lane;
    pending.columns[j] ^= nans.columns[j];
  }
  if constexpr (kIsNarrow<Real>) {
    for (int j = 0; j < tile.column_count; ++j)
      for_each_lane(nans.columns[j], [&](int i) { corner[i + j * c.ld] = nan_of<Real>(0); });
  } else {
    try_usual_rounding<Real, Parts, /*AreFinite=*/false>(tile, c, corner, nans);
  }
}

inline int try_rounding(const RegisterTile& tile, const Epilogue& c, void* corner, TileMask& pending,
                        HardResults& hard) {
  hard.entries = {};
  return dispatch<kExactInDouble>(
      c.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) AWE_INLINE_LAMBDA {
        auto* const in_c = static_cast<Real*>(corner);
        if constexpr (!kIsNarrow<Real>) {
          if (is_usual(c.rule)) {
            return tile.has_finite_lines() ? try_usual_rounding<Real, Parts, true>(tile, c, in_c, pending)
                                           : try_usual_rounding<Real, Parts, false>(tile, c, in_c, pending);
          }
        }
        if (!tile.has_finite_lines()) store_nans<Real, Parts>(tile, c, in_c, pending);
        try_rounding_by_any_rule(tile, c, in_c, pending, hard);
        return 0;
      });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

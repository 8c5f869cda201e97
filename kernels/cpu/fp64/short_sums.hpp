// Computes and stores a column of register tiles whose sums fit one KC block, by the usual rounding rule.
// Where K is short, writing the enclosures to memory and testing them there would take far longer than the
// terms do. So the rounding test is applied to the micro-kernel's accumulators, while they are in registers.
#pragma once

#include "kernels/cpu/fp64/cancelling_terms.hpp"
#include "kernels/cpu/fp64/micro_kernel.hpp"
#include "kernels/cpu/fp64/rounding_test.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// Rounds a column of accumulators into `s`, with a NaN for each sum that is undecided.
//
// The half-width of each interval is the error bound for two more additions than there are. That margin
// covers the rounding of the ends. At the plain level an end errs by at most u times the bound. At the offset
// level the rests are below 1.5 x 2^-51 P n, so that adding the half-width to them errs by less than
// 2^-103 P n. As in Fp64Sums::final_error(), an error below the quantum is 0.
template <class Real>
struct RoundInto {
  TileOf<Real>* s;
  bool are_finite;  // the lines of the tile

  template <class Accumulator>
  AWE_INLINE void operator()(const Accumulator (&found)[kVectors], KcBlock& kc_block, int column) const {
    constexpr bool kOfFloats = std::is_same_v<Real, float>;
    const int additions = kOfFloats ? Sums::PlainInRuns::additions_for(kc_block.depth) : kc_block.depth;
    Vector high[kVectors], below[kVectors], above[kVectors];
    AWE_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      const Enclosure x = found[v].enclosure(kc_block.bounds[column][v], additions + 2);
      const Vector quantum = quantum_at(kc_block.tile, v * Lanes::kCount, column);
      const Vector reach = x.error < quantum ? Vector{} : x.error;
      high[v] = x.high;
      below[v] = kOfFloats ? x.high - reach : x.high + (x.low - reach);
      above[v] = kOfFloats ? x.high + reach : x.high + (x.low + reach);
    }
    if constexpr (kOfFloats) {
      store(s->at[column], floats_or_nans(below, above));
    } else {
      AWE_UNROLL
      for (int v = 0; v < kVectors; ++v)
        below[v] = below[v] == above[v] ? below[v] : Sums::all(__builtin_nan(""));
      // An infinite sum has rests that are NaNs, so its ends are not infinite.
      if (!are_finite) {
        AWE_UNROLL
        for (int v = 0; v < kVectors; ++v) below[v] = Sums::is_finite(high[v]) ? below[v] : high[v];
      }
      store_column(s->at[column], below);
    }
  }
};

// Rounds a column of single products of floats. Those are exact in doubles, and so need no test.
struct RoundProductsInto {
  TileOf<float>* s;

  AWE_INLINE void operator()(const Sums::PlainInRuns (&found)[kVectors], KcBlock& /*kc_block*/,
                             int column) const {
    store(s->at[column], as_floats({found[0].total, found[1].total}));
  }
};

// Sums a tile, and rounds its sums into `s`.
template <class Real>
AWE_INLINE void round_sums(KcBlock& kc_block, bool measures, bool are_finite, TileOf<Real>& s) {
  constexpr bool kOfFloats = std::is_same_v<Real, float>;
  if constexpr (kOfFloats) {
    if (kc_block.depth == 1) return run<Sums::PlainInRuns>(kc_block, 1, RoundProductsInto{&s});
  }
  const int terms = !measures || measure(kc_block) || !are_finite ? kc_block.depth : 0;
  run<std::conditional_t<kOfFloats, Sums::PlainInRuns, Sums::Offset>>(kc_block, terms,
                                                                      RoundInto<Real>{&s, are_finite});
}

// Prepares for a tile whose lines are not all finite, by filling in each entry's worst_in_lines(). Returns
// false if the accumulators would not hold the IEEE 754 sums of the terms that are not finite.
template <class Real>
__attribute__((noinline)) bool take_non_finite_lines(const KcBlock& kc_block, TileOf<BitsOf<Real>>& worst) {
  constexpr double kFarFromOverflow = 0x1p890;
  const RegisterTile& tile = kc_block.tile;
  if (tile.worst_of_dense != nullptr) return false;
  Bits is_safe = ~Bits{};
  for (int column = 0; column < tile.column_count; ++column) {
    Bits of_lines[kVectors];
    AWE_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      of_lines[v] = worst_in_lines(tile, v * Lanes::kCount, column);
      is_safe &= kc_block.bounds[column][v] < kFarFromOverflow;
    }
    store_worst<Real>(worst.at[column], of_lines);
  }
  return Lanes::mask_of(is_safe) == kEveryLane;
}

template <class Real, int Parts>
__attribute__((noinline)) Stored store_short_sums_as(bool measures, const TileColumn& job,
                                                     const Epilogue& c) {
  UsualOutput<Real, Parts> output(c);
  const int64_t ld = c.ld;
  RegisterTile tile = job.top;
  Stored stored{};
  for (int64_t i = 0; i < job.tiles; ++i, ++tile.rows, tile.row += kRows) {
    TileMask& pending = job.pending[i];
    if (pending.is_empty()) continue;
    KcBlock kc_block(tile, job.a + i * job.depth * kRows, job.b, nonzero_terms(tile, {0, job.depth}),
                     /*is_first_kc_block=*/true);
    const bool are_finite = tile.has_finite_lines();
    TileOf<BitsOf<Real>> worst;
    if (!are_finite && !take_non_finite_lines<Real>(kc_block, worst)) {
      stored.has_skipped = true;
      continue;
    }
    TileOf<Real> s;
    round_sums(kc_block, measures, are_finite, s);
    Real* const corner = static_cast<Real*>(job.corner) + i * kRows;
    const auto store_decided = [&]() AWE_INLINE_LAMBDA {
      return store_tile(output, s, are_finite ? nullptr : &worst, corner, ld, tile.column_count, pending);
    };
    if (store_decided()) continue;
    const auto set_to_zero = [&](int row, int column) AWE_INLINE_LAMBDA { s.at[column][row] = 0; };
    if (Parts == 2 && for_each_cancelling_part(tile, pending, set_to_zero) && store_decided()) continue;
    stored.has_pending = true;
  }
  stored.exceptions = output.exceptions();
  return stored;
}

inline Stored store_short_sums(PrecisionLevel level, const TileColumn& column, const Epilogue& c) {
  return dispatch<kBlasTypes>(c.type, [&]<class Real, int Parts>(ElementTag<Real, Parts>) AWE_INLINE_LAMBDA {
    return store_short_sums_as<Real, Parts>(is_measured(level), column, c);
  });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

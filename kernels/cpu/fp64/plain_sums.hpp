// The kernels of a block's first pass that keep one plain double for each entry, where the precision levels
// keep an enclosure: an ordinary DGEMM's micro-kernel, and the rounding test for its sums.
#pragma once

#include "kernels/cpu/fp64/epilogue.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

inline void add_packed(double* __restrict to, const double* __restrict from, int64_t count, double sign) {
  for (int64_t at = 0; at < count; at += Lanes::kCount)
    store(to + at, load(to + at) + load(from + at) * sign);
}

// The micro-kernel, for `Tiles` register tiles from the `first` on. It prefetches `depth` x 2 doubles from
// `ahead` on.
template <int Tiles>
__attribute__((noinline)) void sum_tiles(const double* a, const double* b, int depth,
                                         std::span<const SumsTarget> targets, int64_t first,
                                         const double* ahead) {
  constexpr int kInTile = kFp64Nr * kRows, kInLine = 64 / sizeof(double), kUnrolled = 4,
                kHigh = Tiles * kVectors;
  const int64_t panel = int64_t{depth} * kRows;
  Vector sums[kFp64Nr][kHigh];
  AWE_UNROLL
  for (int at = 0; at < kFp64Nr * kHigh; ++at) sums[at / kHigh][at % kHigh] = Vector{};
  a += first * panel;
  const auto add_position = [&]() AWE_INLINE_LAMBDA {
    AWE_UNROLL
    for (int at = 0; at < kFp64Nr * kHigh; ++at) {
      const int64_t v = at % kHigh;
      Lanes::add_product(sums[at / kHigh][v], load(a + v / kVectors * panel + v % kVectors * Lanes::kCount),
                         Sums::all(b[at / kHigh]));
    }
    a += kRows, b += kFp64PackNr;
  };
  // The targets come from L3, so each pass of the loop prefetches one line of them.
  const double *one = targets.front().sums + first * kInTile, *other = targets.back().sums + first * kInTile;
#pragma GCC unroll 1
  for (int line = 0; depth >= kUnrolled; depth -= kUnrolled, ahead += kInLine, line += kInLine) {
    __builtin_prefetch(ahead, 0, 2);
    if (line < Tiles * kInTile) __builtin_prefetch(one + line, 1, 2), __builtin_prefetch(other + line, 1, 2);
    AWE_UNROLL
    for (int k = 0; k < kUnrolled; ++k) add_position();
  }
#pragma GCC unroll 1
  for (; depth > 0; --depth) add_position();
  for (const SumsTarget target : targets) {
    AWE_UNROLL
    for (int64_t at = 0; at < kFp64Nr * kHigh; ++at) {
      const int64_t column = at / kHigh, v = at % kHigh;
      double* const to =
          target.sums + (first + v / kVectors) * kInTile + column * kRows + v % kVectors * Lanes::kCount;
      Vector total = target.is_first ? Vector{} : load(to);
      Lanes::add_product(total, sums[column][v], Sums::all(target.sign));
      store(to, total);
    }
  }
}

inline void sum_plainly(const double* a, int64_t tiles, const double* b, int depth,
                        std::span<const SumsTarget> targets) {
  constexpr int kAtOnce = Lanes::kRegisters / 16;
  for (int64_t tile = 0, call = 0; tile < tiles; ++call) {
    // Each of four calls prefetches a quarter of B's next micro-panel.
    const double* const ahead = b + (4 + call % 4) * depth * (kFp64PackNr / 4);
    const bool is_whole = tile + kAtOnce <= tiles;
    // NOLINTNEXTLINE(misc-redundant-expression): kAtOnce is 1 with 16 registers.
    (is_whole ? sum_tiles<kAtOnce> : sum_tiles<1>)(a, b, depth, targets, tile, ahead);
    tile += is_whole ? kAtOnce : 1;
  }
}

__attribute__((noinline)) inline Vector gathered(const double* from, int64_t stride, unsigned lanes) {
  double values[Lanes::kCount] = {};
  for_each_lane(lanes, [&](int i) { values[i] = from[i * stride]; });
  return load(values);
}

template <class Real>
__attribute__((noinline)) void round_plain_sums_as(const PlainSums s, const Epilogue& c, Real* corner,
                                                   TileMask* pending) {
  const VectorOutput<Real> output(c);
  const int64_t ld = c.ld;
  for (int64_t i = 0; i < s.tiles; ++i) {
    for (int j = 0; j < kFp64Nr; ++j) {
      unsigned left = pending[i].columns[j];
      if (left == 0) continue;
      __builtin_prefetch(corner + i * kRows + (j + kFp64Nr) * ld, 1, 2);
      AWE_UNROLL
      for (int64_t lane = 0; lane < kRows; lane += Lanes::kCount) {
        const unsigned wanted = left >> lane & kEveryLane;
        if (wanted == 0) continue;
        const double* const from = s.sums + i * s.tile_stride + j * s.column_stride + lane * s.row_stride;
        __builtin_prefetch(from + 4 * s.tile_stride);
        const Vector sums = s.row_stride == 1 ? load(from) : gathered(from, s.row_stride, wanted);
        const int64_t row = i * kRows + lane;
        const Vector error = Sums::final_error(load(s.row_bounds + row) * s.column_bounds[j],
                                               load(s.row_quanta + row) * s.column_quanta[j]);
        left ^= output.store_plain(sums, error, corner + row + j * ld, wanted) << lane;
      }
      pending[i].columns[j] = left;
    }
  }
}

inline void round_plain_sums(const PlainSums& sums, const Epilogue& c, void* corner, TileMask* pending) {
  dispatch_part<kExactInFloat>(c.type, [&]<class Real>(Real) AWE_INLINE_LAMBDA {
    round_plain_sums_as(sums, c, static_cast<Real*>(corner), pending);
  });
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

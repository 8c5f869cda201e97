// The FP64 engine's micro-kernel, which adds one KC block to the enclosures of an MR x NR register tile.
//
//   bound each entry's terms, by the lines' norms or, at a measured level, by a product of magnitudes
//   for as many columns at a time as the registers hold
//     sum the terms of the KC block in the accumulator of the precision level
#pragma once

#include "kernels/cpu/fp64/lanes.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// Returns the positions of a KC block outside which every term of a tile is 0, as in a banded or triangular
// matrix. A zero is skipped only if it can meet no infinity or NaN.
AWE_INLINE Span nonzero_terms(const RegisterTile& tile, const Span& positions) {
  if (positions.end <= kFewPositions || !tile.has_finite_lines()) return positions;
  return Span{max(tile.rows->first, tile.columns->first), min(tile.rows->end, tile.columns->end)}.within(
      positions);
}

// The arguments of one call of the micro-kernel, and for each entry a bound on the sum of |a b|.
struct KcBlock {
  const RegisterTile& tile;
  const double *a, *b;
  int depth;
  bool is_first;
  Vector bounds[kFp64Nr][kVectors];
  Bits has_terms{};  // the lanes in which some sum of magnitudes was not 0

  // Each bound starts as the product of the two lines' norms, by the Cauchy-Schwarz inequality.
  AWE_INLINE KcBlock(const RegisterTile& of, const double* micro_panel_a, const double* micro_panel_b,
                     const Span& positions, bool is_first_kc_block)
      : tile(of),
        a(micro_panel_a + positions.first * kRows),
        b(micro_panel_b + positions.first * kFp64PackNr),
        depth(static_cast<int>(positions.length())),
        is_first(is_first_kc_block) {
    const auto of_parity = [&](int parity, int at) AWE_INLINE_LAMBDA {
      return load(of.rows->norms[parity] + int64_t{at % kVectors} * Lanes::kCount) *
             of.columns->norms[parity][at / kVectors];
    };
    const auto fill = [&](const auto& bound_at) AWE_INLINE_LAMBDA {
      AWE_UNROLL
      for (int at = 0; at < kFp64Nr * kVectors; ++at) {
        if (at == kFp64Nr && of.column_count <= kFp64Nr / kVectors) break;
        bounds[at / kVectors][at % kVectors] = bound_at(at);
      }
    };
    if (depth == 0) {
      fill([](int /*at*/) AWE_INLINE_LAMBDA { return Vector{}; });
      return;
    }
    of.rows->is_complex ? fill([&](int at) AWE_INLINE_LAMBDA { return of_parity(0, at) + of_parity(1, at); })
                        : fill([&](int at) AWE_INLINE_LAMBDA { return of_parity(0, at); });
  }
};

// An accumulator that sums |a b|, for a tighter bound than the norms give.
struct Magnitudes {
  static constexpr int kRegisters = 1;
  Vector sum;

  static AWE_INLINE Magnitudes start(Vector /*bound*/) { return {Vector{}}; }
  AWE_INLINE void add(Vector a, Vector b) { Lanes::add_product(sum, Sums::magnitude(a), Sums::magnitude(b)); }
};

// Replaces a bound by the measured one. If that is not finite, the bound from the norms stays, since it
// covers only the finite elements.
AWE_INLINE void keep(const Magnitudes& found, KcBlock& kc_block, int column, int v) {
  Vector& bound = kc_block.bounds[column][v];
  bound = Sums::pick(Sums::is_finite(found.sum) & (bound != 0), found.sum + kLeastBound, bound);
  kc_block.has_terms |= found.sum != 0;
}

// An accumulator that counts the nonzero terms, which Magnitudes misses if their products underflow.
struct NonzeroTerms {
  static constexpr int kRegisters = 2;
  Vector count;

  static AWE_INLINE NonzeroTerms start(Vector /*bound*/) { return {Vector{}}; }
  AWE_INLINE void add(Vector a, Vector b) {
    const auto one_unless_zero = [](Vector x) { return Sums::pick(x != 0, Sums::all(1), Vector{}); };
    Lanes::add_product(count, one_unless_zero(a), one_unless_zero(b));
  }
};

AWE_INLINE void keep(const NonzeroTerms& found, KcBlock& kc_block, int column, int v) {
  Vector& bound = kc_block.bounds[column][v];
  bound = Sums::pick(found.count != 0, bound, Vector{});
}

// Adds the sums of a precision level's accumulator, with their error bound, to the tile's enclosures.
AWE_INLINE void keep(const Sums::Deep& found, KcBlock& kc_block, int column, int v) {
  const Enclosure x = found.enclosure(kc_block.bounds[column][v], kc_block.depth);
  Enclosure& total = enclosures_of(kc_block.tile, column)[v];
  kc_block.is_first ? assign(total, x) : total.add(x);
}

// The plain and offset levels keep their totals in as many doubles as their sums, since a total's roundings
// err far less than its KC blocks do. This returns the bound for one such rounding. It is 0 for a total that
// is not finite, so that the error still tells whether the finite terms could have overflowed.
AWE_INLINE Vector rounding_error_of(Vector size) {
  return size < __builtin_inf() ? size * 0x1p-53 : Vector{};
}

AWE_INLINE void keep(const Sums::PlainInRuns& found, KcBlock& kc_block, int column, int v) {
  const Enclosure x =
      found.enclosure(kc_block.bounds[column][v], Sums::PlainInRuns::additions_for(kc_block.depth));
  Enclosure& total = enclosures_of(kc_block.tile, column)[v];
  if (kc_block.is_first) return assign(total, x);
  total.high += x.high;
  total.error += x.error + rounding_error_of(Sums::magnitude(total.high));
}

AWE_INLINE void keep(const Sums::Offset& found, KcBlock& kc_block, int column, int v) {
  const Enclosure x = found.enclosure(kc_block.bounds[column][v], kc_block.depth);
  Enclosure& total = enclosures_of(kc_block.tile, column)[v];
  if (kc_block.is_first) return assign(total, x);
  const Vector added = add_exactly(total.high, x.high) + x.low;
  total.low += added;
  total.error += x.error + rounding_error_of(Sums::magnitude(added) + Sums::magnitude(total.low));
}

// What becomes of a column of accumulators after the KC block, unless the caller of run() says otherwise.
struct Keep {
  template <class Accumulator>
  AWE_INLINE void operator()(const Accumulator (&found)[kVectors], KcBlock& kc_block, int column) const {
    AWE_UNROLL
    for (int v = 0; v < kVectors; ++v) keep(found[v], kc_block, column, v);
  }
};

// The enclosures and B's next micro-panel come from L3 or from memory, so the micro-kernel prefetches a share
// of each before every `Run` positions. Four consecutive tiles share the work for B.
template <int Columns, int Run>
class Prefetcher {
 public:
  AWE_INLINE Prefetcher(const KcBlock& kc_block, int first_column)
      : enclosures_(reinterpret_cast<const char*>(enclosures_of(kc_block.tile, first_column))),
        b_(kc_block.b +
           (kc_block.depth + static_cast<uint64_t>(kc_block.tile.row) / kRows % kTiles * (Run / kTiles)) *
               kFp64PackNr) {}

  AWE_INLINE void next_share() {
    AWE_UNROLL
    for (int line = 0; line < kLinesOfEnclosures; ++line, enclosures_ += kLine)
      __builtin_prefetch(enclosures_, 1);
    AWE_UNROLL
    for (int64_t k = 0; k < Run / kTiles; ++k) __builtin_prefetch(b_ + k * kFp64PackNr, 0, 2);
    b_ += int64_t{Run} * kFp64PackNr;
  }

 private:
  static constexpr int kLine = 64, kTiles = 4;
  // The enclosures are all fetched in the first three quarters of the longest KC.
  static constexpr int kLinesOfEnclosures =
      (Columns * kVectors * sizeof(Enclosure) / kLine * Run - 1) / (kFp64Kc * 3 / 4) + 1;

  const char* enclosures_;
  const double* b_;
};

// The innermost loop: accumulates `depth` rank-1 updates of MR x Columns entries in registers.
template <class Accumulator, int Columns, class Finish>
__attribute__((noinline)) void run_columns(KcBlock& __restrict kc_block, int first_column, int depth,
                                           Finish finish) {
  Accumulator sums[Columns][kVectors];
  AWE_UNROLL
  for (int at = 0; at < Columns * kVectors; ++at)
    sums[at / kVectors][at % kVectors] =
        Accumulator::start(kc_block.bounds[first_column + at / kVectors][at % kVectors]);
  const double* a = kc_block.a;
  const double* b = kc_block.b + first_column;
  constexpr bool kIsPlain = std::is_same_v<Accumulator, Sums::PlainInRuns>;
  constexpr int kRun = Sums::PlainInRuns::kRun * (kIsPlain ? 1 : 2);
  Prefetcher<Columns, kRun> prefetcher(kc_block, first_column);
  for (; depth > 0; depth -= kRun) {
    if constexpr (std::is_same_v<Finish, Keep>) prefetcher.next_share();
    const double* const end = b + int64_t{min(kRun, depth)} * kFp64PackNr;
    do {
      AWE_UNROLL
      for (int at = 0; at < Columns * kVectors; ++at) {
        sums[at / kVectors][at % kVectors].add(load(a + int64_t{at % kVectors} * Lanes::kCount),
                                               Sums::all(b[at / kVectors]));
      }
      a += kRows;
    } while ((b += kFp64PackNr) != end);
    if constexpr (kIsPlain) {
      AWE_UNROLL
      for (int at = 0; at < Columns * kVectors; ++at) sums[at / kVectors][at % kVectors].end_run();
    }
  }
  AWE_UNROLL
  for (int column = 0; column < Columns; ++column) finish(sums[column], kc_block, first_column + column);
}

// Runs an accumulator over all the tile's columns, as many at a time as fit. Four registers are reserved for
// the operands and temporaries.
template <class Accumulator, class Finish = Keep>
AWE_INLINE void run(KcBlock& kc_block, int depth, Finish finish = {}) {
  constexpr int kMostColumns = (Lanes::kRegisters - 4) / (kVectors * Accumulator::kRegisters);
  const int count = kc_block.tile.column_count;
  int column = 0;
  const auto take = [&]<int Columns>() __attribute__((always_inline)) {
    if constexpr (Columns <= kMostColumns) {
      for (; column + Columns <= count; column += Columns)
        run_columns<Accumulator, Columns>(kc_block, column, depth, finish);
    }
  };
  take.template operator()<kFp64Nr>();
  take.template operator()<3>();
  take.template operator()<2>();
  take.template operator()<1>();
}

// Tightens the bounds to the sums of the terms' magnitudes. Returns false if every term is 0 or underflows to
// 0. The terms can then be skipped, since the error bound of every precision level covers them.
inline bool measure(KcBlock& kc_block) {
  run<Magnitudes>(kc_block, kc_block.depth);
  const RegisterTile& tile = kc_block.tile;
  Bits is_in_doubt{};
  for (int at = 0; at < tile.column_count * kVectors; ++at) {
    const Vector bound = kc_block.bounds[at / kVectors][at % kVectors];
    const Vector quantum = load(tile.rows->quantum + int64_t{at % kVectors} * Lanes::kCount) *
                           tile.columns->quantum[at / kVectors];
    is_in_doubt |= (bound == kLeastBound) & (quantum < kLeastBound);
  }
  if (Lanes::mask_of(is_in_doubt) != 0) run<NonzeroTerms>(kc_block, kc_block.depth);
  return Lanes::mask_of(kc_block.has_terms) != 0;
}

// Sums at most kMaxKc terms at a time, each time under the whole KC block's bounds.
AWE_INLINE void run_deep(KcBlock& kc_block, int terms) {
  if (terms > kMaxKc) {
    run<Sums::Deep>(kc_block, kc_block.depth = kMaxKc);
    kc_block.a += int64_t{kMaxKc} * kRows;
    kc_block.b += int64_t{kMaxKc} * kFp64PackNr;
    kc_block.depth = terms -= kMaxKc;
    kc_block.is_first = false;
  }
  // Terms that measure() lets the caller skip are covered by the bound for the whole depth.
  run<Sums::Deep>(kc_block, terms);
}

// Adds the terms at some positions of a KC block.
inline void sum_over(PrecisionLevel level, const RegisterTile& tile, const double* a, const double* b,
                     Span positions, bool is_first_kc_block) {
  positions = nonzero_terms(tile, positions);
  if (positions.length() == 0) {
    for (int at = 0; is_first_kc_block && at < tile.column_count * kVectors; ++at)
      enclosures_of(tile, 0)[at] = Enclosure{};
    return;
  }

  KcBlock kc_block(tile, a, b, positions, is_first_kc_block);
  const int terms = !is_measured(level) || measure(kc_block) || !tile.has_finite_lines() ? kc_block.depth : 0;
  switch (level) {
    case PrecisionLevel::plain:
    case PrecisionLevel::plain_measured: return run<Sums::PlainInRuns>(kc_block, terms);
    case PrecisionLevel::deep:
    case PrecisionLevel::deep_measured: return run_deep(kc_block, terms);
    default: return run<Sums::Offset>(kc_block, terms);
  }
}

inline void sum(PrecisionLevel level, const RegisterTile& tile, const double* a, const double* b, int depth,
                bool is_first_kc_block) {
  sum_over(level, tile, a, b, {0, depth}, is_first_kc_block);
}

inline void merge(const RegisterTile& tile, const RegisterTile& other) {
  for (int at = 0; at < tile.column_count * kVectors; ++at)
    enclosures_of(tile, 0)[at].add(enclosures_of(other, 0)[at]);
  for (int at = 0; tile.worst_of_dense != nullptr && at < tile.column_count * kRows; ++at)
    tile.worst_of_dense[at] = max(tile.worst_of_dense[at], other.worst_of_dense[at]);
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

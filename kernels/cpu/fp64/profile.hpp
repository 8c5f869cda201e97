// The micro-kernel for a product with a Profile, that is with a triangular or banded operand. The zeros that
// stand for the rest of that matrix make no terms, so an infinity or a NaN in the other, dense operand must
// not meet them. The positions of a KC block are of three kinds:
//
//   where no line of the register tile has terms   skipped
//   where every line has terms                     summed as usual
//   where only some have, at the two ragged ends   summed with finite stand-ins, and corrected afterwards
#pragma once

#include "kernels/cpu/fp64/epilogue.hpp"
#include "kernels/cpu/fp64/micro_kernel.hpp"

namespace awe::cpu::AWE_FP64_NAMESPACE {

// Sums a tile whose dense lines are not all finite. Side is that of the profile.
template <int Side>
class RaggedSums {
 public:
  // `of_first_line` holds the positions of the KC block at which the tile's first line has terms.
  AWE_INLINE RaggedSums(const RegisterTile& tile, double* a, double* b, const Span& of_first_line, int parts)
      : tile_(tile), a_(a), b_(b), of_first_line_(of_first_line), parts_(parts) {}

  // `any` and `every` are the positions at which some line and every line have terms.
  AWE_INLINE void add(PrecisionLevel level, const Span& any, const Span& every, bool is_first_kc_block) {
    note_worst(every);
    for (int64_t k = any.first; k < every.first; ++k) take_out_non_finite(k);
    for (int64_t k = every.end; k < any.end; ++k) take_out_non_finite(k);
    sum_over(level, tile_, a_, b_, any, is_first_kc_block);
    if (taken_ == 0) return;
    for (int i = 0; i < taken_; ++i) store(places_[i], originals_[i]);
    for (int at = 0; at < tile_.column_count * kVectors; ++at)
      enclosures_of(tile_, 0)[at].high += non_finite_terms_[at / kVectors][at % kVectors];
  }

 private:
  static constexpr int kDenseWidth = Side == kSideA ? kFp64PackNr : kRows,
                       kDenseVectors = kDenseWidth / Lanes::kCount;
  // Each ragged end is shorter than the number of lines, of which a complex one may count twice.
  static constexpr int kMostRagged = 2 * (Side == kSideA ? kRows : 2 * kFp64Nr);
  // A stand-in has its element's sign, so that it gives the right term with an infinity of the other operand.
  // It is too small to make a sum overflow.
  static constexpr double kStandIn = 0x1p-500;

  [[nodiscard]] AWE_INLINE double* dense_at(int64_t k) const {
    return (Side == kSideA ? b_ : a_) + k * kDenseWidth;
  }

  // Returns what a vector of entries has of the dense lines' values.
  template <class T, class Value>
  static AWE_INLINE T of_entries(const Value* of_lines, int column, int64_t v) {
    return Side == kSideA ? of_lines[column] - T{} : load<T>(of_lines + v * Lanes::kCount);
  }

  AWE_INLINE void raise_worst(int64_t column, int64_t v, Bits worst) const {
    int64_t* const at = tile_.worst_of_dense + column * kRows + v * Lanes::kCount;
    store(at, greater(load<Bits>(at), worst));
  }

  AWE_INLINE void note_worst(const Span& positions) const {
    int64_t of_lines[kDenseWidth];
    Bits worst[kDenseVectors] = {};
    for (int64_t k = positions.first; k < positions.end; ++k) {
      AWE_UNROLL
      for (int64_t v = 0; v < kDenseVectors; ++v)
        worst[v] = greater(worst[v], worst_of(load(dense_at(k) + v * Lanes::kCount)));
    }
    store(of_lines, worst);
    for (int at = 0; at < tile_.column_count * kVectors; ++at)
      raise_worst(at / kVectors, at % kVectors, of_entries<Bits>(of_lines, at / kVectors, at % kVectors));
  }

  // Sums the terms of the dense elements at position k that are not finite, and replaces those by stand-ins.
  AWE_INLINE void take_out_non_finite(int64_t k) {
    double* const dense = dense_at(k);
    Bits are_finite = ~Bits{};
    AWE_UNROLL
    for (int lane = 0; lane < kDenseWidth; lane += Lanes::kCount)
      are_finite &= Sums::is_finite(load(dense + lane));
    if (Lanes::mask_of(are_finite) == kEveryLane) return;
    for (int column = 0; column < tile_.column_count; ++column) {
      AWE_UNROLL
      for (int64_t v = 0; v < kVectors; ++v) {
        const Bits later = Side == kSideA ? (Lanes::indices() + v * Lanes::kCount) & -parts_
                                          : Bits{} + int64_t{column} * parts_;
        const Bits has_term = (later <= k - of_first_line_.first) & (later > k - of_first_line_.end);
        const Bits worst = has_term & worst_of(of_entries<Vector>(dense, column, v));
        raise_worst(column, v, worst);
        const Vector term = load(a_ + k * kRows + v * Lanes::kCount) * b_[k * kFp64PackNr + column];
        Vector& terms = non_finite_terms_[column][v];
        terms = (taken_ == 0 ? Vector{} : terms) + Sums::pick(worst != 0, term, Vector{});
      }
    }
    AWE_UNROLL
    for (int lane = 0; lane < kDenseWidth; lane += Lanes::kCount) {
      const Vector x = load(dense + lane);
      places_[taken_] = dense + lane;
      originals_[taken_++] = x;
      store(dense + lane, Sums::is_finite(x) ? x : (x < 0 ? Sums::all(-kStandIn) : Sums::all(kStandIn)));
    }
  }

  const RegisterTile& tile_;
  double *const a_, *const b_;
  const Span of_first_line_;
  const int64_t parts_;
  int taken_ = 0;
  double* places_[kMostRagged * kDenseVectors];
  Vector originals_[kMostRagged * kDenseVectors];
  Vector non_finite_terms_[kFp64Nr][kVectors];
};

template <int Side>
__attribute__((noinline)) void sum_with_ragged_ends(PrecisionLevel level, const RegisterTile& tile, double* a,
                                                    double* b, const Span& of_first_line, int parts,
                                                    const Span& any, const Span& every,
                                                    bool is_first_kc_block) {
  RaggedSums<Side>(tile, a, b, of_first_line, parts).add(level, any, every, is_first_kc_block);
}

inline void sum_in_profile(PrecisionLevel level, const RegisterTile& tile, double* a, double* b,
                           const Span& positions, bool is_first_kc_block) {
  const Profile& profile = tile.problem->profile;
  const int parts = parts_of(tile.problem->output.type);
  const bool is_of_a = profile.side == kSideA;
  const int64_t first_line = is_of_a ? tile.row : tile.column * parts;
  const Span of_first_line =
      Span{profile.of_first_line.first * parts, profile.of_first_line.end * parts}.moved(first_line -
                                                                                         positions.first);
  const Span of_last_line = of_first_line.moved((is_of_a ? kRows : kFp64Nr * parts) - parts);
  const Span any = Span{of_first_line.first, of_last_line.end}.within({0, positions.length()});
  if (is_first_kc_block) {
    AWE_UNROLL
    for (int at = 0; at < kFp64Nr * kRows; at += Lanes::kCount) store(tile.worst_of_dense + at, Bits{});
  }
  if ((is_of_a ? tile.columns : tile.rows)->is_finite)
    return sum_over(level, tile, a, b, any, is_first_kc_block);
  const Span every = Span{of_last_line.first, of_first_line.end}.within(any);
  (is_of_a ? sum_with_ragged_ends<kSideA> : sum_with_ragged_ends<kSideB>)(level, tile, a, b, of_first_line,
                                                                          parts, any, every,
                                                                          is_first_kc_block);
}

}  // namespace awe::cpu::AWE_FP64_NAMESPACE

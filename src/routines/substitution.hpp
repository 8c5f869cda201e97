// The order in which a triangular solve takes its unknowns, which docs/blas.md specifies.
//
//   for each block of 256 unknowns        subtract the terms of all earlier blocks
//     for each 16 unknowns in it          subtract those of the block's earlier unknowns
//       for each unknown among those      subtract the rest, and divide
#pragma once

#include "kernels/cpu/unpacked/kernel.hpp"

namespace awe::routines {

// The block sizes of the two outer loops above. They decide the bits of a solution, and must never change.
constexpr int64_t kLargestSolvedBlock = 256, kSmallestSolvedBlock = 16;
static_assert(kSmallestSolvedBlock == cpu::DiagonalBlock::kMostUnknowns);

// Step i takes unknown i of a lower triangle, and goes through an upper triangle from the last unknown to the
// first.
class Substitution {
 public:
  Substitution(const View& t, int64_t order)
      : t_(t), order_(order), is_forward_((t.is_transposed ? t.below : t.above) == 0) {}

  // Calls subtract(steps, solved steps) and solve(steps) for the two outer loops. The first subtraction from
  // an unknown also scales it by alpha, and is the one whose solved steps start at 0.
  template <class Subtract, class Solve>
  void run(const Subtract& subtract, const Solve& solve) const {
    for (int64_t first = 0; first < order_; first += kSmallestSolvedBlock) {
      const int64_t start = first / kLargestSolvedBlock * kLargestSolvedBlock;
      const Span steps{first, min(first + kSmallestSolvedBlock, order_)};
      if (first > 0)
        subtract(first == start ? Span{first, min(first + kLargestSolvedBlock, order_)} : steps,
                 Span{first == start ? 0 : start, first});
      solve(steps);
    }
  }

  [[nodiscard]] Span unknowns_of(const Span& steps) const {
    return is_forward_ ? steps : Span{order_ - steps.end, order_ - steps.first};
  }

  // The innermost loop as a job for the CPU's kernel. Each row of `sides` is a right-hand side.
  [[nodiscard]] cpu::DiagonalBlock block_of(const Span& steps, const View& sides, int64_t count,
                                            const Scalar& alpha, const RoundingRule& rule) const {
    return {.t = t_,
            .first = is_forward_ ? steps.first : order_ - 1 - steps.first,
            .step = is_forward_ ? 1 : -1,
            .unknowns = static_cast<int>(steps.length()),
            .sides = const_cast<void*>(sides.data),
            .unknown_stride = sides.is_transposed ? sides.row_stride : sides.column_stride,
            .side_stride = sides.is_transposed ? sides.column_stride : sides.row_stride,
            .count = count,
            .alpha = steps.first == 0 ? alpha : Scalar{0, 1, 0},
            .rule = rule};
  }

 private:
  const View& t_;
  const int64_t order_;
  const bool is_forward_;
};

}  // namespace awe::routines

// The matvec engine multiplies a matrix of integers by a few vectors, where either has elements of more than
// 8 bits. The matrix is the operand with more lines. It is read once, in place, which takes less time than a
// survey of its range would. Threads share the loop marked *.
//
//   * for each block of the matrix's lines
//       for each KC block
//         split each vector into digits, and multiply the block by all of them
//         add the digits' sums to each entry's 256-bit total
//       store the totals
#pragma once

#include "src/cpu/engine.hpp"

namespace awe::cpu {

// With more vectors than this, planes are faster at any width.
constexpr int kMostMatvecVectors = 16;

// On the matrix's side, Tiling::tile is the number of lines in a block. All the vectors are in one tile.
struct MatvecPlan : Plan {
  int side_of_matrix = kSideA;
  int threads = 1;
};

// Offsets in each thread's part of the workspace, which is large enough for any layout, types and data:
//
//   | rows of digits | sums | totals |
struct MatvecLayout {
  int64_t rows_ld, sums_ld;
  int64_t sums, totals, thread_bytes;

  explicit MatvecLayout(const MatvecPlan& plan);
};

// How the vectors are split into digits. Wider and fewer digits do if only an entry's low bits matter,
// because the modulus is a power of two, or if those are all that it has.
struct DigitSplit {
  int bits, most;
  std::optional<uint64_t> residue_mask;  // if the modulus is a power of two, the bits of a residue

  DigitSplit(Action action, uint64_t modulus, bool fits_63_bits);
};

class MatvecEngine final : public CpuEngine {
 public:
  [[nodiscard]] const char* name() const override { return "matvec"; }
  [[nodiscard]] bool accepts(const Request& request, const Machine& machine) const override;
  [[nodiscard]] bool outruns_a_survey(const Request& request, const Machine& machine) const override;
  [[nodiscard]] std::shared_ptr<Plan> plan(const Candidate& candidate) const override;
  [[nodiscard]] Work work(const Candidate& candidate, const Plan& plan) const override;
  int run(const Plan& plan, Job& job) const override;
};
inline constexpr MatvecEngine kMatvecEngine;

}  // namespace awe::cpu

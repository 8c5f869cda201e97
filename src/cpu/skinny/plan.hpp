// The skinny engine multiplies integers of 4 or 8 bits when one operand has few lines, as in inference. The
// operand with more lines, the weights, is read in place with no packing. Only the other one is packed: its
// lines are the activation vectors. Threads share the loops marked *.
//
//   for each tile of activation vectors
//     * for each group of them: pack the group, and sum each vector if zero points or offsets need that
//     * for each block of the weights' lines
//         for each group: run the micro-kernel, and hand its sums to the epilogue
#pragma once

#include "src/cpu/engine.hpp"

namespace awe::cpu {

// On the weights' side, Tiling::tile is the number of lines in a block; on the other side, it is the number
// of activation vectors in a tile. There is one segment.
struct SkinnyPlan : Plan {
  int side_of_weights = kSideA;
  int threads = 1;
};

// Offsets in the workspace, which is large enough for any kernel and any types:
//
//   | packed activations | their summaries | for each thread: its sums, and its block's summaries |
struct SkinnyLayout {
  int64_t activation_summaries, threads, thread_bytes;
  int64_t sums_ld, block_summaries;  // the stride of a thread's sums, and the offset of its summaries
  int64_t bytes;

  explicit SkinnyLayout(const SkinnyPlan& plan);
};

class SkinnyEngine final : public CpuEngine {
 public:
  [[nodiscard]] const char* name() const override { return "skinny"; }
  [[nodiscard]] bool accepts(const Request& request, const Machine& machine) const override;
  [[nodiscard]] std::shared_ptr<Plan> plan(const Candidate& candidate) const override;
  [[nodiscard]] Work work(const Candidate& candidate, const Plan& plan) const override;
  int run(const Plan& plan, Job& job) const override;
};
inline constexpr SkinnyEngine kSkinnyEngine;

// The type in which to keep a copy of A. If the kernel would have to offset B's elements, and so to sum A's
// long lines in every call, that is the 8-bit type of the other signedness.
aweType_t type_of_copy(const Problem& problem, const Kernel& kernel);

// Copies op(A) by rows, `ld` elements apart, into memory that starts as zeros. That is the layout in which
// this engine is fastest. If `type` is not A's own, the top bit of each element is flipped.
void copy_by_lines(const Problem& problem, aweType_t type, std::byte* to, int64_t ld);

}  // namespace awe::cpu

// Runs a plan of the planes engine. The loops marked * are shared among the threads; layout.hpp shows the
// memory.
//
//   for each step: a tile of C, and a segment of K                  run()
//     for A and B, unless they are encoded already                  encode()
//       * for each group of lines: summarise them
//       * for each group of lines and each KC block                 encode_kc_block()
//           encode it in every Strassen submatrix, and complete its micro-panels
//     * for each MC x NC block of C: multiply, fold and store       multiply(), in macro_kernel.cpp
#pragma once

#include <atomic>

#include "src/cpu/planes/layout.hpp"

namespace awe::cpu {

// A prepared A on the CPU: its planes and line summaries. Only a kernel with the same Packing can read them.
class CpuPlanes final : public PreparedA {
 public:
  CpuPlanes(const Layout& layout, const Tiling& tiling, int64_t rows)
      : packing(layout.multiplier.packing),
        layout_(layout.plane[kSideA].bytes, tiling, rows),
        pages_(layout_.bytes()) {}

  [[nodiscard]] Encoded at(const Step& step) const { return layout_.at(pages_.data(), step); }

  const Packing packing;

 private:
  PreparedLayout layout_;
  Pages pages_;
};

class Executor {
 public:
  Executor(const PlanesPlan& plan, const Layout& layout, std::byte* workspace, std::byte* scratch,
           bool profiling)
      : plan_(plan),
        recipe_(plan.recipe->view()),
        layout_(layout),
        workspace_(workspace),
        scratch_(scratch),
        profiling_(profiling) {}

  // Computes one product. `prepared` holds A's planes, or is null.
  void run(const Problem& problem, const CpuPlanes* prepared);
  // Summarises and encodes one operand for a step, unless an earlier step has done so.
  void encode(const Step& step, int side, const Encoded& to);

  // The aweFloatException_t flags raised so far. For integers, overflow means that an entry did not fit C's
  // type.
  [[nodiscard]] int exceptions() const { return exceptions_; }
  [[nodiscard]] StageSeconds seconds() const;

 private:
  class BlockTask;

  [[nodiscard]] Encoded in_workspace(int side) const;
  void multiply(const Step& step, const std::array<Encoded, 2>& operands);
  [[nodiscard]] Remainder remainder_of(const Step& step, int side, const Encoded& encoded) const {
    const PlaneLayout& plane = layout_.plane[side];
    return plane.remainder.at(encoded.planes + plane.remainder_offset, step.depth);
  }
  void summarise(const Step& step, int side, const Encoded& to);
  // Encodes one KC block of `group` lines, at the same position in every Strassen submatrix of the operand.
  void encode_kc_block(const Step& step, int side, const Encoded& to, int64_t line, int group,
                       int64_t kc_block, int thread) const;
  [[nodiscard]] std::byte* scratch_of(int thread) const {
    return scratch_ + thread * scratch_bytes_for(recipe_.parts);
  }

  const PlanesPlan& plan_;
  const RecipeView recipe_;
  const Layout& layout_;
  std::byte* workspace_;
  std::byte* scratch_;
  bool profiling_;
  std::atomic<int> exceptions_ = 0;
  // The stages' times, in nanoseconds. The first two are elapsed time; the last is summed over the threads.
  std::atomic<int64_t> encode_time_ = 0, block_time_ = 0, reconstruct_time_ = 0;
};

}  // namespace awe::cpu

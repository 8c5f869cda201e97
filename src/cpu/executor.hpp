// Runs any Plan on the CPU: encodes a tile's planes, then multiplies and reconstructs it block by block.
#pragma once

#include <atomic>

#include "cpu/layout.hpp"
#include "plan/tiling.hpp"

namespace awe::cpu {

class Executor {
 public:
  Executor(const Plan& plan, const Layout& layout, std::byte* workspace, std::byte* scratch, bool profiling)
      : plan_(plan),
        recipe_(plan.recipe->view()),
        layout_(layout),
        workspace_(workspace),
        scratch_(scratch),
        profiling_(profiling) {}

  [[nodiscard]] Encoded in_workspace(int side) const;
  void encode(const Step& step, int side, const Encoded& to);
  void multiply(const Step& step, const std::array<Encoded, 2>& operands);

  // Bits of aweFloatException_t. For integers, overflow means that an entry did not fit.
  [[nodiscard]] int exceptions() const { return exceptions_; }
  [[nodiscard]] StageSeconds seconds() const;

 private:
  class BlockTask;

  void summarise(const Step& step, int side, LineSummary* summaries);
  // One chunk of `group` lines, at one place in every part of the operand.
  void encode_place(const Step& step, int side, const Encoded& to, int64_t line, int group, int64_t chunk,
                    int thread) const;
  [[nodiscard]] std::byte* scratch_of(int thread) const {
    return layout_.scratch_bytes > 0 ? scratch_ + thread * kScratchBytes : nullptr;
  }

  const Plan& plan_;
  const RecipeView recipe_;
  const Layout& layout_;
  std::byte* workspace_;
  std::byte* scratch_;
  bool profiling_;
  std::atomic<int> exceptions_ = 0;
  // In nanoseconds. The first two are elapsed time; the last is summed over the threads.
  std::atomic<int64_t> encode_time_ = 0, block_time_ = 0, reconstruct_time_ = 0;
};

}  // namespace awe::cpu

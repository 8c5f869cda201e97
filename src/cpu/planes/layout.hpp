// The workspace layout of the CPU's planes engine, and its cache blocking.
//
//   workspace    | A's planes, remainder and summaries | the same for B | sums | totals |
//   planes       [product][Strassen's combination][KC block][micro-panel of 16 lines]
//   sums         [thread][block of a task], a column-major matrix for the current accumulator
//   totals       [thread, or task if there are several segments][block of a task][MC x NR column][channel]
#pragma once

#include <algorithm>

#include "kernels/cpu/strassen.hpp"
#include "src/cpu/planes/plan.hpp"
#include "src/plan/remainder_layout.hpp"

namespace awe::cpu {

// The largest MC and NC. A block's 32-bit sums then take at most 768 KiB. Each micro-panel of A is fetched
// again for every NC columns, and at this NC one fetch serves 32 micro-panels of B.
constexpr int kMaxMc = 8 * kEpilogueRows;
constexpr int kMaxNc = 32 * kLanes;

// The kernel's fastest micro-kernel for a recipe's planes, and the packing that it reads.
struct Multiplier {
  Multiply* multiply;
  Packing packing;
  int widening_interval;  // with 16-bit sums: the k-steps between widenings to 32 bits

  Multiplier(const Kernel& kernel, const Outline& recipe);
};

// The strides of one operand's planes for a step.
struct PlaneLayout {
  int64_t micro_panel_bytes = 0, kc_block_bytes = 0, combination_bytes = 0, product_bytes = 0;
  RemainderLayout remainder;
  int64_t remainder_offset = 0, bytes = 0;  // the remainder follows the planes, and `bytes` counts both
};

// Splits one dimension of a step into the 2^levels equal parts that Strassen's method needs. The last part
// may be short.
class Submatrices {
 public:
  Submatrices(int64_t whole, int levels)
      : whole_(whole), size_(ceil_div(whole, strassen::submatrices(levels))) {}

  [[nodiscard]] int64_t size() const { return size_; }
  [[nodiscard]] int64_t start(int submatrix) const { return submatrix * size_; }
  // How many of the `most` lines or positions that start at offset `first` in the submatrix exist.
  [[nodiscard]] int count(int submatrix, int64_t first, int most) const {
    return static_cast<int>(std::clamp<int64_t>(min(size_, whole_ - start(submatrix)) - first, 0, most));
  }

 private:
  int64_t whole_, size_;
};

struct Layout {
  const Kernel& kernel;
  Multiplier multiplier;
  int levels, threads;  // the plan's Strassen levels and threads
  int kc = 0;           // KC, in positions along K
  // MC and NC. A task computes the block at the same position in every Strassen submatrix of C. The block's
  // micro-panels of A for one KC block stay in L2 while those of B stream past.
  std::array<int, 2> block{};
  std::array<PlaneLayout, 2> plane;

  // The sizes of one channel's totals for an MC x NR column, of a block's totals, and of a block's sums. With
  // one segment, totals are dead when their task ends, so each thread reuses one set. With more segments,
  // each task has its own.
  int64_t channel_bytes = 0, block_totals_bytes = 0, block_sums_bytes = 0;

  // Offsets in the workspace.
  std::array<int64_t, 2> planes{}, summaries{};
  int64_t sums = 0, totals = 0;
  int64_t bytes = 0;
  // The scratch memory of all the threads. It is always the library's own, and lies outside the workspace.
  size_t scratch_bytes = 0;

  Layout(const Outline& recipe, const PlanesPlan& plan, const Kernel& to_use);

  [[nodiscard]] int blocks_in_task() const {
    return strassen::submatrices(levels) * strassen::submatrices(levels);
  }
  [[nodiscard]] int64_t tasks_along(int side, int64_t lines) const {
    return ceil_div(Submatrices(lines, levels).size(), block[side]);
  }
};

}  // namespace awe::cpu

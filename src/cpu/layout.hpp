// How the CPU runs a plan: the kernel, the cache blocks, the threads, and where everything lies.
#pragma once

#include <algorithm>

#include "cpu/kernel.hpp"
#include "cpu/strassen.hpp"
#include "plan/backend.hpp"

namespace awe::cpu {

// The instruction that a recipe's planes allow, and the packing that it reads.
struct Method {
  Multiply* multiply;
  Packing packing;
  int run;

  Method(const Kernel& kernel, const Recipe& recipe);
};

// One operand's planes for one tile and segment, in the order [product][Strassen's term][chunk of K][strip].
struct PlaneLayout {
  int64_t strip_bytes = 0, chunk_bytes = 0, term_bytes = 0, product_bytes = 0, bytes = 0;
};

// Lines, or steps of K, in the equal parts that Strassen's levels cut them into. The last may be short.
class Parts {
 public:
  // Even, so that no part ends inside a complex element.
  Parts(int64_t whole, int levels)
      : whole_(whole), size_(lesser(whole, round_up(ceil_div(whole, strassen::parts(levels)), 2))) {}

  [[nodiscard]] int64_t size() const { return size_; }
  [[nodiscard]] int64_t start(int part) const { return part * size_; }
  // How many of `most` places, from `first` on within the part, exist.
  [[nodiscard]] int count(int part, int64_t first, int most) const {
    return static_cast<int>(std::clamp<int64_t>(lesser(size_, whole_ - start(part)) - first, 0, most));
  }

 private:
  int64_t whole_, size_;
};

struct Layout {
  const Kernel& kernel;
  Method method;
  int levels = 0;  // of Strassen's step
  int threads = 1;
  int chunk_depth = 0;
  // A task is a block at one place in every part of C. A's strips for one chunk stay in L2 while those of B
  // pass by.
  std::array<int, 2> block{};
  std::array<PlaneLayout, 2> plane;

  // With one segment, a block's totals are dead when its task ends, and belong to a thread. With more,
  // they belong to the task.
  int64_t channel_bytes = 0, block_totals_bytes = 0, block_sums_bytes = 0;

  // Offsets in the workspace.
  std::array<int64_t, 2> planes{}, summaries{};
  int64_t sums = 0, totals = 0;
  int64_t bytes = 0;
  // For all the threads. It is always the library's own memory, and no part of the workspace.
  size_t scratch_bytes = 0;

  Layout(const Recipe& recipe, const Tiling& tiling, const Resources& resources);

  [[nodiscard]] int blocks_in_task() const { return strassen::parts(levels) * strassen::parts(levels); }
  [[nodiscard]] int64_t tasks_along(int side, int64_t lines) const {
    return ceil_div(Parts(lines, levels).size(), block[side]);
  }
};

}  // namespace awe::cpu

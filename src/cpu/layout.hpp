// How the CPU runs a plan: the kernel, the cache blocks, the threads, and where everything lies.
#pragma once

#include "cpu/kernel.hpp"
#include "plan/backend.hpp"

namespace awe::cpu {

// The instruction that a recipe's planes allow, and the packing that it reads.
struct Method {
  Multiply* multiply;
  Packing packing;
  int run;

  Method(const Kernel& kernel, const Recipe& recipe);
};

// One operand's planes for one tile and segment, in the order [product][chunk of K][strip].
struct PlaneLayout {
  int64_t strip_bytes = 0, chunk_bytes = 0, product_bytes = 0, bytes = 0;
};

struct Layout {
  const Kernel& kernel;
  Method method;
  int threads = 1;
  int chunk_depth = 0;
  // A task is a block of C. A's strips for one chunk stay in L2 while those of B pass by.
  std::array<int, 2> block{};
  std::array<PlaneLayout, 2> plane;

  // With one segment, a block's totals are dead when its task ends, and belong to a thread. With more,
  // they belong to the block.
  int64_t channel_bytes = 0, block_totals_bytes = 0, block_sums_bytes = 0;

  // Offsets in the workspace.
  std::array<int64_t, 2> planes{}, summaries{};
  int64_t sums = 0, totals = 0;
  int64_t bytes = 0;

  Layout(const Recipe& recipe, const Tiling& tiling, const Resources& resources);
};

}  // namespace awe::cpu

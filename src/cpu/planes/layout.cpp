#include "src/cpu/planes/layout.hpp"

#include <algorithm>

#include "src/cpu/caches.hpp"

namespace awe::cpu {
namespace {

// The largest MC on this CPU. A's micro-panels for one KC block take about three eighths of L2, which leaves
// space for the next ones and for the sums.
int max_mc() {
  const int64_t micro_panels = cache_bytes().l2 * 3 / 8 / (int64_t{kKcSteps} * kKStepBytes);
  return static_cast<int>(
      std::clamp<int64_t>(micro_panels * kLanes / kEpilogueRows * kEpilogueRows, kEpilogueRows, kMaxMc));
}

// The size of each of `count` equal parts of `whole`, rounded up to a multiple.
int part_size(int64_t whole, int64_t count, int multiple) {
  return static_cast<int>(round_up(std::max<int64_t>(1, ceil_div(whole, count)), multiple));
}

// Chooses MC and NC: the largest equal blocks that leave each thread enough tasks. With Strassen's method a
// task has a block in each submatrix of C, so those blocks are smaller, and together are the size of an
// ordinary one.
std::array<int, 2> choose_block(const std::array<int64_t, 2>& lines, int levels, int threads) {
  std::array counts = {std::max<int64_t>(1, ceil_div(lines[kSideA], max_mc() >> levels)),
                       std::max<int64_t>(1, ceil_div(lines[kSideB], kMaxNc >> levels))};
  for (;;) {
    const std::array block = {part_size(lines[kSideA], counts[kSideA], kEpilogueRows),
                              part_size(lines[kSideB], counts[kSideB], kLanes)};
    const bool can_split_rows = block[kSideA] > kEpilogueRows;
    const bool can_split_columns = block[kSideB] > kLanes;
    const bool are_enough = threads == 1 || counts[kSideA] * counts[kSideB] >= kTasksPerThread * threads;
    if (are_enough || !(can_split_rows || can_split_columns)) return block;
    ++counts[can_split_rows && (block[kSideA] > block[kSideB] || !can_split_columns) ? kSideA : kSideB];
  }
}

}  // namespace

Multiplier::Multiplier(const Kernel& kernel, const Outline& recipe)
    : multiply(kernel.multiply), packing(kernel.packing), widening_interval(kKcSteps) {
  if (!takes_small_kernel(kernel, recipe)) return;
  multiply = kernel.multiply_small;
  packing = {4, recipe.largest[kSideA]};
  widening_interval = longest_widening_interval(recipe.largest_term());
}

Layout::Layout(const Outline& recipe, const PlanesPlan& plan, const Kernel& to_use)
    : kernel(to_use), multiplier(kernel, recipe), levels(plan.strassen_levels), threads(plan.threads) {
  const Tiling& tiling = plan.tiling;
  const std::array lines = {Submatrices(tiling.tile[kSideA], levels).size(),
                            Submatrices(tiling.tile[kSideB], levels).size()};
  const int64_t depth = Submatrices(tiling.segment, levels).size();
  block = choose_block(lines, levels, threads);
  const int lane_values = multiplier.packing.lane_values;
  const int64_t kc_blocks = std::max<int64_t>(1, ceil_div(depth, int64_t{kKcSteps} * lane_values));
  kc = part_size(depth, kc_blocks, kLanes);

  BumpAllocator allocator;
  for (const int side : {kSideA, kSideB}) {
    PlaneLayout& layout = plane[side];
    // A micro-panel has one extra k-step, which holds the start values of its sums.
    layout.micro_panel_bytes = (1L + kc / lane_values) * kKStepBytes;
    layout.kc_block_bytes = layout.micro_panel_bytes * ceil_div(lines[side], kLanes);
    layout.combination_bytes = layout.kc_block_bytes * kc_blocks;
    layout.product_bytes = layout.combination_bytes * strassen::combinations(levels);
    layout.remainder = {recipe, plan, tiling.tile[side]};
    layout.remainder_offset = layout.product_bytes * recipe.product_count;
    layout.bytes = layout.remainder_offset + layout.remainder.bytes();
    if (side == kSideA && tiling.a_is_prepared) continue;
    planes[side] = allocator.take(layout.bytes);
    summaries[side] = allocator.take(tiling.tile[side] * int64_t{sizeof(LineSummary)});
  }

  const int64_t tasks = tasks_along(kSideA, tiling.tile[kSideA]) * tasks_along(kSideB, tiling.tile[kSideB]);
  scratch_bytes = threads * scratch_bytes_for(recipe.parts);
  block_sums_bytes = int64_t{block[kSideA]} * block[kSideB] * int64_t{sizeof(int32_t)};
  // The padding keeps the channels of an entry in different cache sets, and lets the epilogue read the last
  // kEpilogueRows rows whole.
  channel_bytes = (int64_t{block[kSideA]} * kLanes + kKStepBytes) * recipe.total_bytes();
  block_totals_bytes = channel_bytes * recipe.channel_count * (block[kSideB] / kLanes);
  sums = allocator.take(block_sums_bytes * blocks_in_task() * threads);
  totals = allocator.take(block_totals_bytes * blocks_in_task() * (tiling.segments > 1 ? tasks : threads));
  bytes = allocator.used();
}

}  // namespace awe::cpu

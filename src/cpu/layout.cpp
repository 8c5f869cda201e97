#include "cpu/layout.hpp"

#include <unistd.h>

#include <algorithm>

#include "plan/tiling.hpp"

namespace awe::cpu {
namespace {

constexpr int kRowQuantum = 48;  // the tallest register tile, and the piece that the reconstruction reads
constexpr int kMaxBlockColumns = 512;
// With shorter runs, widening the 16-bit sums costs what they save.
constexpr int kShortestUsefulRun = 4;
// A thread is worth waking for this many multiply-adds.
constexpr double kWorkPerThread = 2e6;
// What an entry or an element costs beside its products, in multiply-adds.
constexpr double kElementWork = 32;
// With fewer lines or less depth, forming the terms of a further level of Strassen's costs more than it
// saves.
constexpr int64_t kFewestLines[strassen::kMostLevels] = {512, 2048};
constexpr int64_t kLeastDepthOfPart = 256;
static_assert(kFewestLines[0] > kGranule, "A is prepared for kGranule columns, and with no levels");

// A's strips for one chunk take about three eighths of L2.
int max_block_rows() {
  static const int rows = [] {
    const int64_t reported = sysconf(_SC_LEVEL2_CACHE_SIZE);
    const int64_t cache = reported > 0 ? reported : 1 << 20;
    const int64_t strips = cache * 3 / 8 / (int64_t{kChunkSteps} * kStepBytes);
    return static_cast<int>(
        std::clamp<int64_t>(strips * kLanes / kRowQuantum * kRowQuantum, kRowQuantum, kMaxBlockRows));
  }();
  return rows;
}

int part_of(int64_t whole, int64_t parts, int quantum) {
  return static_cast<int>(round_up(std::max<int64_t>(1, ceil_div(whole, parts)), quantum));
}

// The largest equal blocks that leave each thread several, so that all finish together. With Strassen's
// levels a task has a block in each part of C, and those together are the size of one.
std::array<int, 2> choose_block(const std::array<int64_t, 2>& tile, int levels, int threads) {
  std::array parts = {std::max<int64_t>(1, ceil_div(tile[kSideA], max_block_rows() >> levels)),
                      std::max<int64_t>(1, ceil_div(tile[kSideB], kMaxBlockColumns >> levels))};
  for (;;) {
    const std::array block = {part_of(tile[kSideA], parts[kSideA], kRowQuantum),
                              part_of(tile[kSideB], parts[kSideB], kLanes)};
    const bool can_cut_rows = block[kSideA] > kRowQuantum;
    const bool can_cut_columns = block[kSideB] > kLanes;
    if (threads == 1 || parts[kSideA] * parts[kSideB] >= 8L * threads || !(can_cut_rows || can_cut_columns))
      return block;
    ++parts[can_cut_rows && (block[kSideA] > block[kSideB] || !can_cut_columns) ? kSideA : kSideB];
  }
}

int useful_threads(const Recipe& recipe, const Tiling& tiling, int threads) {
  const auto rows = static_cast<double>(tiling.tile[kSideA]);
  const auto columns = static_cast<double>(tiling.tile[kSideB]);
  // Without products, the work is in exact dot products, which cost like many products.
  const double products = recipe.products.empty() ? 256 : static_cast<double>(recipe.products.size());
  const double work =
      products * (rows * columns * kElementWork +
                  static_cast<double>(tiling.segment) * (rows * columns + (rows + columns) * kElementWork));
  return static_cast<int>(std::clamp<double>(work / kWorkPerThread, 1, threads));
}

// Sums of 8-bit values fit only the kernels that hold words.
int useful_levels(const Recipe& recipe, const Tiling& tiling, const Packing& packing) {
  if (!packing.holds_words || tiling.a_is_prepared || recipe.products.empty()) return 0;
  const int64_t lines = std::min(tiling.tile[kSideA], tiling.tile[kSideB]);
  const int64_t most_parts = tiling.segment / kLeastDepthOfPart;
  int levels = 0;
  while (levels < strassen::kMostLevels && lines >= kFewestLines[levels] &&
         strassen::parts(levels + 1) <= most_parts)
    ++levels;
  return levels;
}

}  // namespace

Method::Method(const Kernel& kernel, const Recipe& recipe)
    : multiply(kernel.multiply), packing(kernel.packing), run(kChunkSteps) {
  // A step adds two products of a biased value, at most twice the largest, and one of B.
  const int step_bound = 2 * 2 * recipe.largest[kSideA] * recipe.largest[kSideB];
  if (kernel.multiply_small == nullptr || recipe.value_bytes() > 1) return;
  if (step_bound == 0 || INT16_MAX / step_bound < kShortestUsefulRun) return;
  multiply = kernel.multiply_small;
  packing = {4, recipe.largest[kSideA]};
  run = std::min(INT16_MAX / step_bound, kChunkSteps);
}

Layout::Layout(const Recipe& recipe, const Tiling& tiling, const Resources& resources)
    : kernel(*available_kernels()[resources.cpu_kernel]),
      method(kernel, recipe),
      levels(useful_levels(recipe, tiling, method.packing)),
      threads(useful_threads(recipe, tiling, resources.threads)) {
  const std::array lines = {Parts(tiling.tile[kSideA], levels).size(),
                            Parts(tiling.tile[kSideB], levels).size()};
  const int64_t depth = Parts(tiling.segment, levels).size();
  block = choose_block(lines, levels, threads);
  const int lane_values = method.packing.lane_values;
  const int64_t chunks = std::max<int64_t>(1, ceil_div(depth, int64_t{kChunkSteps} * lane_values));
  chunk_depth = part_of(depth, chunks, kLanes);

  // Summing directly needs no memory at all, which makes it the last resort.
  const bool has_planes = !recipe.products.empty();
  Carver carver;
  for (const int side : {kSideA, kSideB}) {
    PlaneLayout& layout = plane[side];
    layout.strip_bytes = (1L + chunk_depth / lane_values) * kStepBytes;
    layout.chunk_bytes = layout.strip_bytes * ceil_div(lines[side], kLanes);
    layout.term_bytes = layout.chunk_bytes * chunks;
    layout.product_bytes = layout.term_bytes * strassen::terms(levels);
    layout.bytes = layout.product_bytes * std::ssize(recipe.products);
    if (side == kSideA && tiling.a_is_prepared) continue;
    planes[side] = carver.take(layout.bytes);
    summaries[side] = carver.take(has_planes ? tiling.tile[side] * int64_t{sizeof(LineSummary)} : 0);
  }

  const int64_t tasks = tasks_along(kSideA, tiling.tile[kSideA]) * tasks_along(kSideB, tiling.tile[kSideB]);
  threads = static_cast<int>(std::clamp<int64_t>(tasks, 1, threads));
  scratch_bytes = has_planes ? threads * kScratchBytes : 0;
  block_sums_bytes = has_planes ? int64_t{block[kSideA]} * block[kSideB] * 4 : 0;
  // The padding keeps the channels of an entry in different cache sets, and lets the last piece be read
  // whole.
  channel_bytes = (int64_t{block[kSideA]} * kLanes + kStepBytes) * recipe.state_bytes();
  block_totals_bytes = channel_bytes * std::ssize(recipe.channels) * (block[kSideB] / kLanes);
  sums = carver.take(block_sums_bytes * blocks_in_task() * threads);
  totals = carver.take(block_totals_bytes * blocks_in_task() * (tiling.segments > 1 ? tasks : threads));
  bytes = carver.used();
}

}  // namespace awe::cpu

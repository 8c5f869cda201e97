// The skinny engine's planning: it splits the weights into blocks and the activations into tiles, and counts
// the work.
#include <algorithm>

#include "src/cpu/caches.hpp"
#include "src/cpu/skinny/plan.hpp"

namespace awe::cpu {
namespace {

// A block of weights takes half of L2, and stays there while each group of activations passes by. In an L2 of
// 1 MiB, a tile of activations takes the other half.
int64_t block_bytes() { return cache_bytes().l2 / 2; }
constexpr int64_t kTileBytes = 512 << 10;

// A block's lines are a multiple of kLinesAlong if the weights are contiguous along K. Otherwise the lines
// lie side by side and must fill whole vectors, so they are a multiple of kLinesAcross.
constexpr int64_t kLinesAlong = 16, kLinesAcross = 128, kMostLines = 1024;

// Where the lines lie side by side, a longer block is faster for as long as all its sums stay in L1.
constexpr int64_t kSumsInCache = 4096;

// With fewer activations in a tile, reading the weights again would cost more than the cache saves.
constexpr int64_t kEnoughActivations = 48;

}  // namespace

bool SkinnyEngine::accepts(const Request& request, const Machine& /*machine*/) const {
  return request.has_byte_types() && request.depth <= kMaxSkinnyDepth &&
         request.has_whole_bytes[side_of_weights(request.extent[kSideA], request.extent[kSideB])];
}

// The weights are read in whole cache lines. If they are not contiguous along K, they are interleaved again
// for each group of activations.
Work SkinnyEngine::work(const Candidate& candidate, const Plan& plan) const {
  const Request& request = candidate.request;
  const int side = static_cast<const SkinnyPlan&>(plan).side_of_weights;
  const bool is_along = request.along_depth[side];
  const int bits = storage_bits(request.types[side]);
  const int64_t lines = request.extent[side], activations = request.extent[1 - side],
                tile = plan.tiling.tile[1 - side];
  const double batch = real(request.batch), depth = whole(request.depth, kCacheLineBits / bits);
  const double weights = batch * (is_along ? whole(lines, kLinesAlongK) * depth
                                           : whole(lines, kCacheLineBits / bits) * whole(request.depth, 16));

  Work work{.steps = batch * how_many(activations, tile)};
  Operations& counts = work.operations;
  counts.step = work.steps;
  (is_along ? counts.weight_along : counts.weight_across) =
      weights * bits / 8 * how_many(activations, is_along ? tile : kMostInGroup);
  (is_along ? counts.term_along : counts.term_across) = weights * real(activations);
  // Across K, an entry's sum is also cleared, kept in memory and put back in order.
  counts.word_entry = (is_along ? 1 : 4) * entries_of(request);
  counts.activation_element = batch * real(activations) * depth;
  if (!request.along_depth[1 - side] || has_half_bytes(request.types[1 - side]))
    counts.stray_element = counts.activation_element;
  count_epilogue(counts, candidate);
  return work;
}

std::shared_ptr<Plan> SkinnyEngine::plan(const Candidate& candidate) const {
  const Request& request = candidate.request;
  const int side = side_of_weights(request.extent[kSideA], request.extent[kSideB]);
  const bool is_along = request.along_depth[side];
  const int64_t lines = request.extent[side], grain = is_along ? kLinesAlong : kLinesAcross;

  SkinnyPlan plan{{.tiling = {.segment = request.depth}}, side};
  int64_t& block = plan.tiling.tile[side];
  int64_t& activations = plan.tiling.tile[1 - side];
  activations =
      split_evenly(request.extent[1 - side], max(kEnoughActivations, kTileBytes / request.depth), 4);
  block = split_evenly(
      lines,
      is_along ? min(kMostLines, block_bytes() / request.depth) : max(kMostLines, kSumsInCache / activations),
      grain);

  // The threads are chosen for the time of one whole product of the batch, and not of one tile of
  // activations.
  Work for_threads = work(candidate, plan);
  for_threads.steps = real(request.batch);
  plan.threads = useful_threads(candidate, for_threads, how_many(lines, grain));
  if (plan.threads > 1) {
    // Across K, short blocks cost more than a thread that waits.
    const int64_t blocks = max(ceil_div(lines, block), plan.threads * (is_along ? kTasksPerThread : 1));
    block = split_evenly(lines, ceil_div(lines, round_up(blocks, plan.threads)), grain);
  }

  // To fit the limit, take smaller blocks, then fewer activations, and then fewer threads.
  while ((plan.workspace_bytes = SkinnyLayout(plan).bytes) > request.workspace_limit &&
         (block > grain || activations > 1 || plan.threads > 1)) {
    if (block > grain) {
      block = round_up(block / 2, grain);
    } else if (activations > 1) {
      activations /= 2;
    } else {
      plan.threads /= 2;
    }
  }
  plan.estimate = estimate(work(candidate, plan), candidate.machine, plan.threads);
  return std::make_shared<SkinnyPlan>(plan);
}

}  // namespace awe::cpu

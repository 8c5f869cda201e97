#include <algorithm>

#include "kernels/common/gpu_dots.hpp"
#include "src/gpu/skinny/plan.hpp"

namespace awe::gpu {

// The kernel's sums have 32 bits and a term is at most 2^14, which bounds K. With very few terms the kernel
// would mostly multiply padding.
bool SkinnyEngine::accepts(const Request& request, const Machine& /*machine*/) const {
  constexpr int64_t kDeepest = INT32_MAX >> 14, kFewestTerms = 4096;
  return request.has_byte_types() && request.depth <= kDeepest &&
         real(request.extent[kSideA]) * real(request.extent[kSideB]) * real(request.depth) >= kFewestTerms;
}

Work work_of(const Candidate& candidate, const SkinnyPlan& plan) {
  using namespace instructions;  // NOLINT(google-build-using-namespace)
  const Request& request = candidate.request;
  const auto [rows, columns] = plan.tiling.tile;
  const double multiprocessors = candidate.machine.gpu.multiprocessors;
  Counter count(candidate, plan);
  count.add_unpacked_traffic();
  const int side = side_of_weights(rows, columns);
  const int64_t activations = plan.tiling.tile[1 - side];
  const int lines = weight_lines_in_a_block(request.types[side], plan.tiling.tile[side],
                                            request.types[1 - side], activations);
  const double blocks = real(plan.members) * how_many(plan.tiling.tile[side], lines) *
                        how_many(activations, kActivationsInABlock);
  const double patches = how_many(request.depth, kSkinnyPatchWeights / lines);
  const double activations_each = real(activations) / how_many(activations, kActivationsInABlock);
  const double of_a_block =
      kSkinnyThreads *
          (kSkinnyThread + patches * (kSkinnyPatch + (request.along_depth[side] ? 0 : kSkinnyTransposing) +
                                      activations_each * kSkinnyActivation)) +
      lines * activations_each * kEntry256;
  // A multiprocessor holds one thread block, and can issue a four-way dot product in only every other slot.
  const double slots = std::ceil(blocks / multiprocessors) * multiprocessors *
                       std::max(of_a_block, 2 * patches * activations_each * kSkinnyPatchWeights / 4);
  const double launches = count.groups * count.tiles;
  count.add(kMultiply,
            {launches * blocks * of_a_block, launches * (slots - blocks * of_a_block), 0, launches});
  count.add_slow(kMultiply, launches * blocks * kSkinnyThreads, kSlowInSkinnyThread);
  return count.work;
}

}  // namespace awe::gpu

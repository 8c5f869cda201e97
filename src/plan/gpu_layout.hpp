// Where a plan's planes, scales and totals lie in device memory. The planner needs this without a device.
//
//   | A's planes | A's summaries | B's planes | B's summaries | one wave's accumulators | totals | unsettled
//   |
#pragma once

#include "kernels/common/gpu_planes.hpp"
#include "src/plan/plan.hpp"

namespace awe {

// Accumulators that are in memory together, and are then folded by one kernel. Residues take a wave for each
// modulus, so the workspace never holds an FP32 matrix for every product.
struct Wave {
  int first_channel, channels;
  int first_accumulator, accumulators;
};
std::vector<Wave> waves_of(const Recipe& recipe);

// The planes of one operand in a step, with their block scales.
int64_t gpu_planes_bytes(const Outline& outline, int64_t lines, int64_t depth);

struct GpuLayout {
  // Offsets in the workspace.
  std::array<int64_t, 2> planes{}, summaries{};
  int64_t accumulators = 0, totals = 0, unsettled = 0;
  std::array<int64_t, 2> planes_bytes{};
  int64_t bytes = 0;

  GpuLayout(const Recipe& recipe, const Tiling& tiling);
};

}  // namespace awe

// Where a plan's planes, scales and totals lie in device memory, and what moving them costs. It needs no
// device.
#pragma once

#include "common/gpu_planes.hpp"
#include "plan/machine.hpp"
#include "plan/plan.hpp"

namespace awe {

constexpr size_t kGpuDefaultWorkspace = size_t{4} << 30;

// Accumulators that are in memory together, and are then folded by one kernel. Residues take a pass for each
// modulus, so the workspace never holds an FP32 matrix for every product.
struct Pass {
  int first_channel, channels;
  int first_accumulator, accumulators;
};
std::vector<Pass> passes_of(const Recipe& recipe);

struct GpuLayout {
  // Offsets in the workspace.
  std::array<int64_t, 2> planes{}, summaries{};
  int64_t accumulators = 0, state = 0, unsettled = 0;
  std::array<int64_t, 2> planes_bytes{};
  int64_t bytes = 0;

  GpuLayout(const Recipe& recipe, const Tiling& tiling);
};

// Seconds for each stage at a machine's peak rate and bandwidth: a lower bound, not a measurement.
struct GpuEstimate {
  double encode = 0, multiply = 0, reconstruct = 0;
  double bytes = 0;
  double accumulator_seconds = 0;  // the share that a kernel with the reconstruction fused in would save

  GpuEstimate(const Plan& plan, const std::array<int64_t, 2>& extent, int64_t depth,
              const std::array<int, 2>& input_bits, int output_bits, const Machine& machine);
};

}  // namespace awe

// Where a plan's planes, scales and totals lie in device memory, and what moving them costs. It needs no device.
#pragma once

#include "plan/machine.hpp"
#include "plan/plan.hpp"

namespace awe {

// cuBLASLt's scale tiles are 128 rows by 64 values, and FP4 is wrong on B300 unless m is a multiple of 64
// (CUB-9577), so m, n and k are all padded to this.
constexpr int64_t kGpuPadding = 128;
constexpr int64_t kValuesPerScale = 16;
constexpr size_t kGpuDefaultWorkspace = size_t{4} << 30;

// The bytes that one product takes for a padded tile: its plane, then its scales.
AWE_INLINE int64_t plane_bytes(Format format, int64_t values) { return format == Format::fp4 ? values / 2 : values; }
AWE_INLINE int64_t scale_bytes(Format format, int64_t values) { return format == Format::fp4 ? values / kValuesPerScale : 0; }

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

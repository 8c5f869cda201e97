#include "src/plan/gpu_layout.hpp"

#include <algorithm>

namespace awe {

std::vector<Wave> waves_of(const Recipe& recipe) {
  if (!recipe.uses_residues()) {
    return {{0, static_cast<int>(recipe.channels.size()), 0, static_cast<int>(recipe.accumulators.size())}};
  }
  std::vector<Wave> waves;
  for (const Channel& channel : recipe.channels) {
    waves.push_back({static_cast<int>(waves.size()), 1, channel.first_accumulator, channel.accumulators});
  }
  return waves;
}

int64_t gpu_planes_bytes(const Outline& outline, int64_t lines, int64_t depth) {
  int64_t bytes = 0;
  for (int format = 0; format < kFormats; ++format) {
    const int64_t values = padded(lines) * padded(depth) * outline.products_in[format];
    bytes += plane_bytes(Format{format}, values) + scale_bytes(Format{format}, values);
  }
  return bytes;
}

GpuLayout::GpuLayout(const Recipe& recipe, const Tiling& tiling) {
  Carver carver;
  int64_t entries = 1;
  for (const int side : {kSideA, kSideB}) {
    const int64_t lines = padded(tiling.tile[side]);
    entries *= lines;
    planes_bytes[side] = gpu_planes_bytes(recipe, tiling.tile[side], tiling.segment);
    if (side == kSideA && tiling.a_is_prepared) continue;
    planes[side] = carver.take(planes_bytes[side]);
    summaries[side] = carver.take(lines * int64_t{sizeof(LineSummary)});
  }
  const std::vector<Wave> waves = waves_of(recipe);
  accumulators = carver.take(entries * int64_t{sizeof(float)} *
                             std::ranges::max(waves, {}, &Wave::accumulators).accumulators);
  const bool keeps_totals = waves.size() > 1 || tiling.segments > 1;
  totals = carver.take(keeps_totals ? entries * recipe.total_bytes() * std::ssize(recipe.channels) : 0);
  // Floating-point products always go through residues, or through no channel at all.
  unsettled = carver.take(recipe.uses_residues() || recipe.channels.empty() ? entries : 0);
  bytes = carver.used();
}

}  // namespace awe

#include "plan/gpu_layout.hpp"

#include <algorithm>

#include "plan/tiling.hpp"

namespace awe {

std::vector<Pass> passes_of(const Recipe& recipe) {
  if (!recipe.uses_residues()) {
    return {{0, static_cast<int>(recipe.channels.size()), 0, static_cast<int>(recipe.accumulators.size())}};
  }
  std::vector<Pass> passes;
  for (const Channel& channel : recipe.channels) {
    passes.push_back({static_cast<int>(passes.size()), 1, channel.first_accumulator, channel.accumulators});
  }
  return passes;
}

GpuLayout::GpuLayout(const Recipe& recipe, const Tiling& tiling) {
  Carver carver;
  int64_t entries = 1;
  for (const int side : {kSideA, kSideB}) {
    const int64_t lines = padded(tiling.tile[side]);
    entries *= lines;
    for (const Accumulator& accumulator : recipe.accumulators) {
      const int64_t values = lines * padded(tiling.segment) * accumulator.products;
      planes_bytes[side] += plane_bytes(accumulator.format, values) + scale_bytes(accumulator.format, values);
    }
    if (side == kSideA && tiling.a_is_prepared) continue;
    planes[side] = carver.take(planes_bytes[side]);
    summaries[side] = carver.take(lines * int64_t{sizeof(LineSummary)});
  }
  const std::vector<Pass> passes = passes_of(recipe);
  accumulators = carver.take(entries * 4 * std::ranges::max(passes, {}, &Pass::accumulators).accumulators);
  const bool keeps_state = passes.size() > 1 || tiling.segments > 1;
  state = carver.take(keeps_state ? entries * recipe.state_bytes() * std::ssize(recipe.channels) : 0);
  // Floating-point products always go through residues, or through no channel at all.
  unsettled = carver.take(recipe.uses_residues() || recipe.channels.empty() ? entries : 0);
  bytes = carver.used();
}

GpuEstimate::GpuEstimate(const Plan& plan, const std::array<int64_t, 2>& extent, int64_t depth,
                         const std::array<int, 2>& input_bits, int output_bits, const Machine& machine) {
  const Recipe& recipe = *plan.recipe;
  const Tiling& tiling = plan.tiling;
  const GpuLayout layout(recipe, tiling);
  const auto real = [](auto count) { return static_cast<double>(count); };
  const double steps = real(tile_count(extent, tiling)) * real(tiling.segments);
  const double entries = real(padded(tiling.tile[kSideA]) * padded(tiling.tile[kSideB]));

  double encode_bytes = 0;
  for (const int side : {kSideA, kSideB}) {
    // As for_each_step does: with one segment, B's planes serve a whole column of tiles.
    const int64_t own_tiles = ceil_div(extent[side], greater<int64_t>(tiling.tile[side], 1));
    const bool encoded_once = tiling.segments == 1 && (side == kSideB || own_tiles == 1);
    const double encodings = encoded_once ? real(own_tiles) : steps;
    const double input = real(tiling.tile[side]) * real(depth) / real(tiling.segments) * input_bits[side] / 8;
    encode_bytes += encodings * (input + real(layout.planes_bytes[side]));
  }

  const double accumulator_bytes = steps * entries * 4 * real(recipe.accumulators.size());
  const double multiply_bytes =
      accumulator_bytes + steps * real(layout.planes_bytes[kSideA] + layout.planes_bytes[kSideB]);
  for (const Accumulator& accumulator : recipe.accumulators) {
    multiply += steps * entries * real(padded(tiling.segment)) * accumulator.products /
                machine.unit(accumulator.format).rate;
  }

  // A total is written and read back once for each segment, except that the last pass keeps it in registers.
  const double folds =
      real(recipe.channels.size()) * real(tiling.segments) - passes_of(recipe).back().channels;
  const double reconstruct_bytes =
      accumulator_bytes + 2 * folds * real(recipe.state_bytes()) * entries * steps / real(tiling.segments) +
      real(extent[kSideA]) * real(extent[kSideB]) * output_bits / 8;
  encode = encode_bytes / machine.bandwidth;
  multiply = std::max(multiply, multiply_bytes / machine.bandwidth);
  reconstruct = reconstruct_bytes / machine.bandwidth;
  bytes = encode_bytes + multiply_bytes + reconstruct_bytes;
  accumulator_seconds = accumulator_bytes / machine.bandwidth;
}

}  // namespace awe

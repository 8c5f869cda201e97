#include "src/gpu/planes/plan.hpp"

namespace awe::gpu {

int64_t planes_bytes_of(const Outline& outline, int64_t lines, int64_t depth) {
  int64_t bytes = 0;
  for (int format = 0; format < kPlaneFormats; ++format) {
    const int64_t values = padded(lines) * padded(depth) * outline.products_in[format];
    bytes += plane_bytes(PlaneFormat{format}, values) + scale_bytes(PlaneFormat{format}, values);
  }
  return bytes;
}

int sum_bits(const Outline& outline, double reach_a, double reach_b, int64_t depth) {
  for (const int bits : {32, 64}) {
    if (product_fits(reach_a, reach_b, depth, bits - 1 - outline.denominator_shift)) return bits;
  }
  return 256;
}

PlanesLayout::PlanesLayout(const Outline& outline, const PlanesPlan& plan) {
  const Tiling& tiling = plan.tiling;
  BumpAllocator allocator;
  for (const int side : {kSideA, kSideB}) {
    const int64_t lines = plan.members * padded(tiling.tile[side]);
    if (outline.has_misses || plan.repairs()) remainders[side] = {outline, plan, lines};
    remainder_offset[side] = planes_bytes_of(outline, lines, tiling.segment);
    planes_bytes[side] = remainder_offset[side] + remainders[side].bytes();
    if (side == kSideA && tiling.a_is_prepared) continue;
    planes[side] = allocator.take(planes_bytes[side] * (tiling.keeps[side] ? tiling.segments : 1));
    summaries[side] = allocator.take(lines * int64_t{sizeof(LineSummary)});
  }
  const int64_t entries = plan.members * padded(tiling.tile[kSideA]) * padded(tiling.tile[kSideB]);
  const int in_a_wave = wave_count(outline, plan) > 1 ? outline.most_accumulators : outline.accumulator_count;
  accumulators = allocator.take(entries * int64_t{sizeof(float)} * in_a_wave);
  const bool keeps_totals = wave_count(outline, plan) > 1 || tiling.segments > 1;
  totals = allocator.take(keeps_totals ? entries * outline.total_bytes() * outline.channel_count : 0);
  // The list of undecided entries is preceded by its count and by that of the entries to repair.
  undecided = allocator.take(plan.lists_undecided ? (2 + entries) * int64_t{sizeof(uint32_t)} : 0);
  repair_capacity = plan.repairs() ? entries / kEntriesPerRepair : 0;
  repairs = allocator.take(repair_capacity * int64_t{sizeof(uint32_t)});
  repair_values = allocator.take(repair_capacity * outline.parts * int64_t{sizeof(Wide)});
  // The encoder works on padded segments, so it may read exponents beyond the end of the last one.
  const int64_t positions = plan.equilibrates ? tiling.segments * tiling.segment + kGpuPadding : 0;
  for (int64_t& exponents : equilibration) exponents = allocator.take(positions * int64_t{sizeof(int32_t)});
  bytes = allocator.used();
}

size_t workspace_of(const Candidate& candidate, const PlanesPlan& plan) {
  const double members = real(plan.members), rows = real(padded(plan.tiling.tile[kSideA])),
               columns = real(padded(plan.tiling.tile[kSideB]));
  const double for_16_positions =
      real(planes_bytes_of(candidate.outline, 1, 1)) * 16 / (kGpuPadding * kGpuPadding);
  if (members * rows * columns * candidate.request.parts() >= kMostGpuEntries ||
      members * max(rows, columns) * for_16_positions > UINT32_MAX)
    return SIZE_MAX;
  return PlanesLayout(candidate.outline, plan).bytes;
}

}  // namespace awe::gpu

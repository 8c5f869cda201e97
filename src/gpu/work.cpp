#include "src/gpu/work.hpp"

#include <algorithm>

#include "kernels/common/gpu_dots.hpp"

namespace awe::gpu {
namespace {

// The threads that keep a multiprocessor busy. The figure is a guess: a multiprocessor issues for four warps
// at once, and needs about four times as many to hide their latency.
constexpr double kThreadsToFill = 16 * kWarp;

// Returns the time of one stage. `on_units` is the seconds that the stage spends on the tensor cores.
double gpu_seconds(const StageWork& stage, double on_units, const Gpu& gpu) {
  return std::max(on_units + (stage.instructions + stage.idle_slots) / gpu.issue_rate,
                  stage.bytes / gpu.bandwidth) +
         stage.launches * gpu.launch_seconds;
}

double peak_rate_of(const Unit& unit) { return unit.peak_rate > 0 ? unit.peak_rate : unit.rate; }

}  // namespace

Estimate estimate(const Work& work, const Machine& machine) {
  double on_units = 0, at_peak = 0;
  for (size_t format = 0; format < kPlaneFormats; ++format) {
    if (work.multiply_adds[format] == 0) continue;
    on_units += work.multiply_adds[format] / machine.units[format].rate;
    at_peak += work.multiply_adds[format] / peak_rate_of(machine.units[format]);
  }
  const Gpu& gpu = machine.gpu;
  Estimate found{gpu_seconds(work.stages[kEncode], 0, gpu),
                 gpu_seconds(work.stages[kMultiply], on_units, gpu),
                 gpu_seconds(work.stages[kReconstruct], 0, gpu)};
  for (const StageWork& stage : work.stages) {
    found.bytes += stage.bytes;
    found.instruction_seconds += stage.instructions / gpu.issue_rate;
    found.launches += stage.launches;
  }
  found.accumulator_seconds = work.accumulator_bytes / gpu.bandwidth;
  found.multiply_at_peak = gpu_seconds(work.stages[kMultiply], at_peak, gpu);
  // Copies other than the first and the last can overlap the kernels of all steps but one.
  const Copies& copies = work.copies;
  const double overlapped = work.steps > 1 ? found.seconds() * (1 - 1 / work.steps) : 0;
  found.copy = (copies.before + copies.after) / gpu.link_bandwidth + copies.count * gpu.copy_seconds +
               std::max(0.0, copies.between / gpu.link_bandwidth - overlapped);
  return found;
}

// The estimate favours cuBLAS: it assumes no padding, no idle multiprocessors, and that each array moves
// once.
double native_seconds(const Request& request, const Machine& machine) {
  const auto [a, b] = request.types;
  const bool are_fp8 = is_narrow(a) && is_narrow(b) && storage_bits(a) == 8 && storage_bits(b) == 8;
  if (!machine.is_gpu() || !(are_fp8 || (a == b && (a == AWE_TYPE_I8 || is_narrow(a))))) return 0;
  // FP16 has the rate of BF16 on every GPU.
  const double rate = peak_rate_of(
      machine.unit(are_fp8 ? PlaneFormat::fp8 : (is_narrow(a) ? PlaneFormat::bf16 : PlaneFormat::int8)));
  if (rate == 0) return 0;
  const double m = real(request.extent[kSideA]), n = real(request.extent[kSideB]), k = real(request.depth);
  const aweType_t c = request.is_real() ? request.output_type : AWE_TYPE_I32;
  const double bytes = real(request.batch) * ((m + n) * k * storage_bits(a) + m * n * storage_bits(c)) / 8;
  return gpu_seconds({.bytes = bytes, .launches = 1}, real(request.batch) * m * n * k / rate, machine.gpu);
}

Counter::Counter(const Candidate& candidate, const GpuPlan& plan)
    : request(candidate.request),
      tiling(plan.tiling),
      gpu(candidate.machine.gpu),
      parts(request.parts()),
      batch(real(request.batch)),
      groups(how_many(request.batch, plan.members)),
      tiles(real(tile_count(request.extent, tiling))),
      segments(real(tiling.segments)),
      entries(entries_of(request)),
      work{.steps = groups * tiles * segments} {
  if (tiles == 0) return;
  for (const int side : {kSideA, kSideB}) add_range_check(side);
  add_copies(plan);
}

void Counter::add(Stage stage, const StageWork& more) {
  StageWork& total = work.stages[stage];
  total = {total.instructions + more.instructions, total.idle_slots + more.idle_slots,
           total.bytes + more.bytes, total.launches + more.launches};
}

// A slow instruction runs in a pipeline of its own, beside other instructions, so adding its time to theirs
// errs on the slow side. NVIDIA's Best Practices Guide (table 5) gives a multiprocessor 16 conversions or
// special functions a clock, which is one for every 8 slots. Where FP64 is slower than that, conversions are
// taken to be as slow, as is reported for the GPUs after compute capability 10.0.
void Counter::add_slow(Stage stage, double times, const instructions::Slow& each) {
  constexpr double kSpecialSlots = 8;
  const double conversion_slots = std::max(gpu.fp64_slots, kSpecialSlots);
  add(stage,
      {.idle_slots = times * (each.fp64 * (gpu.fp64_slots - 1) + each.conversions * (conversion_slots - 1) +
                              each.special * (kSpecialSlots - 1))});
  work.slow = {work.slow.fp64 + times * each.fp64, work.slow.conversions + times * each.conversions,
               work.slow.special + times * each.special};
}

void Counter::add_range_check(int side) {
  const aweType_t type = request.types[side];
  if (request.is_real() || request.on_host[side] || (side == kSideA && request.has_checked_a) ||
      request.declared.ranges[side].bits == storage_bits(type))
    return;
  add(kEncode, {instructions::kSurvey * elements_of(side), 0, element_bytes(type) * elements_of(side), 2});
}

void Counter::add_copies(const GpuPlan& plan) {
  Copies& copies = work.copies;
  const double k_parts = plan.stages_whole_lines ? 1 : segments;
  for (const int side : {kSideA, kSideB}) {
    if (!request.on_host[side]) continue;
    const double bytes =
        real(tiling.tile[side]) * real(request.depth) / k_parts * element_bytes(request.types[side]);
    const double uploads = k_parts * visits(request, tiling, side);
    // Floating-point lines that are staged by segments are copied once more, for their survey.
    const double times =
        k_parts == 1 ? uploads : encodings(request, tiling, side) + (request.is_real() ? uploads : 0);
    copies.before += real(plan.members) * bytes;
    copies.between += batch * times * bytes;
    copies.count += groups * times;
  }
  if (request.on_host[2]) {
    const double bytes = entries * element_bytes(request.output_type);
    copies.after = bytes / (groups * tiles);
    copies.between += bytes;
    copies.count += groups * tiles;
  }
  copies.between = std::max(0.0, copies.between - copies.before - copies.after);
}

void Counter::add_dots(Stage stage, double dots, int shares, double instructions_a_term) {
  const double threads = dots * parts * shares;
  const double issued =
      threads * (how_many(request.depth * parts, shares) * instructions_a_term +
                 (request.is_real() ? instructions::kRealShare : instructions::kIntegerShare));
  const double most_at_once = request.is_real() ? kWarp * real_dot_blocks(gpu.shared_bytes) : kThreadsToFill;
  // An expected count below one dot product stands for the chance of having one. The lower limit keeps it
  // from taking longer than one dot product.
  const double at_once = std::clamp(threads / (groups * tiles) / gpu.multiprocessors,
                                    real(shares) / gpu.multiprocessors, most_at_once);
  add(stage, {issued, issued * (kThreadsToFill / at_once - 1), 0, groups * tiles});
  add_slow(stage, threads,
           !request.is_real() ? instructions::kSlowInIntegerShare
           : writes_doubles() ? instructions::kSlowInDoubleShare
                              : instructions::kSlowInFloatShare);
}

void Counter::add_unpacked_traffic() {
  const double in_a_position = real(tiling.tile[kSideA]) * element_bytes(request.types[kSideA]) +
                               real(tiling.tile[kSideB]) * element_bytes(request.types[kSideB]);
  add(kMultiply, {.bytes = batch * tiles * real(request.depth) * in_a_position +
                           entries * element_bytes(request.output_type)});
}

}  // namespace awe::gpu

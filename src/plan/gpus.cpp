#include "src/plan/gpus.hpp"

#include "src/plan/gpu_layout.hpp"

namespace awe {
namespace {

// Rates come in 10^15 operations a second, two to a multiply-add.
Machine published_gpu(const char* name, double fp4, double fp8, double int8, double terabytes_a_second) {
  Machine machine = gpu_machine(name);
  machine.unit(Format::fp4) = {fp4 * 0.5e15, kExactInFp32, true};
  machine.unit(Format::fp8) = {fp8 * 0.5e15, kExactInFp32, false};
  machine.unit(Format::int8) = {int8 * 0.5e15, kExactInInt32, false};
  machine.bandwidth = terabytes_a_second * 1e12;
  return machine;
}

}  // namespace

// None of our kernels has been timed on a GPU. All but one are taken to keep up with memory, and so have no
// price beyond their bytes. The exception is the repair, whose threads contend for atomic additions. Its
// price is a rough estimate for B300, where 8192^3 terms would take 20 to 110 s.
Machine gpu_machine(const char* name) {
  return {.name = name,
          .nanoseconds = {.real_term = 0.05},
          .grain = {.lines = {kGpuPadding, kGpuPadding},
                    .depth = kGpuPadding,
                    .chunk = INT64_MAX,
                    .run = kGpuPadding,
                    .runs = kGpuPadding,
                    .panel = {kGpuPadding, kGpuPadding},
                    .block_columns = kGpuPadding},
          .workspace_bytes = [](const Machine& /*gpu*/, const Recipe& recipe, const Tiling& tiling) {
            return GpuLayout(recipe, tiling).bytes;
          }};
}

// The rates are those of the paper's table, in which B300 has no INT8 unit. The bandwidths are nominal.
std::span<const Machine> published_gpus() {
  static const std::array gpus = {published_gpu("B200", 9.0, 4.5, 4.5, 8.0),
                                  published_gpu("B300", 13.5, 4.5, 0, 8.0),
                                  published_gpu("RTX PRO 6000", 2.015, 1.008, 1.008, 1.8)};
  return gpus;
}

const Machine& b300() { return published_gpus()[1]; }

}  // namespace awe

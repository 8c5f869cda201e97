#include "src/gpu/machines.hpp"

#include "src/gpu/dots/plan.hpp"
#include "src/gpu/planes/plan.hpp"
#include "src/gpu/skinny/plan.hpp"
#include "src/support/memo.hpp"

namespace awe {
namespace {

constexpr auto kGpuEngines =
    std::to_array<const Engine*>({&gpu::kDotsEngine, &gpu::kSkinnyEngine, &gpu::kPlanesEngine});

struct Published {
  const char* name;
  double fp4, fp8, int8, bf16;  // in 10^15 operations a second; a multiply-add counts as two
  double terabytes_a_second, gigabytes;
  int multiprocessors, shared_kibibytes;
  double gigahertz;
  int fp64_slots;
  double measured_fp4 = 0;  // multiply-adds a second
};

Machine machine_of(const Published& gpu) {
  Machine machine = gpu_machine(gpu.name, gpu.multiprocessors, gpu.shared_kibibytes * 1024,
                                gpu.gigahertz * 1e9, gpu.terabytes_a_second * 1e12, gpu.fp64_slots);
  machine.unit(PlaneFormat::fp4) = {
      .rate = gpu.fp4 * 0.5e15, .exact_sum = kExactInFp32, .block_scales = true, .takes_batches = true};
  machine.unit(PlaneFormat::fp8) = {
      .rate = gpu.fp8 * 0.5e15, .exact_sum = kExactInFp32, .takes_batches = true};
  machine.unit(PlaneFormat::int8) = {
      .rate = gpu.int8 * 0.5e15, .exact_sum = kExactInInt32, .takes_batches = true};
  machine.unit(PlaneFormat::bf16) = {
      .rate = gpu.bf16 * 0.5e15, .exact_sum = kExactInFp32, .takes_batches = true};
  machine.gpu.memory = gpu.gigabytes * 1e9;
  machine.gpu.measured_fp4_rate = gpu.measured_fp4;
  return machine;
}

}  // namespace

// The latencies of a launch and of a copy, and the bandwidth to the host, are guesses. The bandwidth is what
// pageable memory might get from PCIe 5; a virtual machine with an H100 gave less than half of it.
Machine gpu_machine(const char* name, int multiprocessors, int shared_bytes, double hertz, double bandwidth,
                    int fp64_slots) {
  constexpr int kThreadsInACycle = 4 * 32;  // a multiprocessor issues for four warps in each cycle
  return {.name = name,
          .gpu = {.multiprocessors = multiprocessors,
                  .shared_bytes = shared_bytes,
                  .issue_rate = multiprocessors * hertz * kThreadsInACycle,
                  .fp64_slots = static_cast<double>(fp64_slots),
                  .bandwidth = bandwidth,
                  .launch_seconds = 4e-6,
                  .link_bandwidth = 25e9,
                  .copy_seconds = 10e-6},
          .engines = kGpuEngines};
}

// The units' rates come from the paper's table, in which B300 has no INT8 unit. The other figures are
// nominal. The paper's authors measured one FP4 product of 8192^3 on B300 at 0.16 ms.
std::span<const Machine> published_gpus() {
  struct Gpus {
    std::array<Machine, 3> all = {
        machine_of({"B200", 9.0, 4.5, 4.5, 2.25, 8.0, 180, 148, 228, 1.965, 2}),
        machine_of({"B300", 13.5, 4.5, 0, 2.25, 8.0, 288, 148, 228, 2.027, 64, 0x1p39 / 0.16e-3}),
        machine_of({"RTX PRO 6000", 2.015, 1.008, 1.008, 0.504, 1.8, 96, 188, 100, 2.617, 64})};
  };
  return never_destroyed<Gpus>().all;
}

const Machine& b300() { return published_gpus()[1]; }

size_t roomy_workspace_limit(size_t free, size_t total) {
  constexpr size_t kLevels = 64;
  const size_t level = total / kLevels;
  return max(modest_workspace_limit(total), free / 2 / level * level);
}

}  // namespace awe

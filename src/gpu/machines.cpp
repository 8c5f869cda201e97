#include "src/gpu/machines.hpp"

#include "src/gpu/dots/plan.hpp"
#include "src/gpu/planes/plan.hpp"
#include "src/gpu/skinny/plan.hpp"
#include "src/support/memo.hpp"

namespace awe {
namespace {

constexpr auto kGpuEngines =
    std::to_array<const Engine*>({&gpu::kDotsEngine, &gpu::kSkinnyEngine, &gpu::kPlanesEngine});

// A rate of GEMMs for each unit, in 10^12 operations a second. A multiply-add counts as two.
struct Rates {
  double fp4, fp8, int8, bf16;
};

struct Gemms {
  Rates measured, peak;
  double emulated_dgemm;  // the TFLOPS of cuBLAS's own emulation, or 0 if NVIDIA reports none
};

struct Published {
  const char* name;
  double terabytes_a_second, gigabytes;
  int multiprocessors, shared_kibibytes;
  double gigahertz;
  int fp64_slots;
};

Machine machine_of(const Published& gpu, const Gemms& gemms) {
  constexpr double kMultiplyAdds = 0.5e12;
  Machine machine = gpu_machine(gpu.name, gpu.multiprocessors, gpu.shared_kibibytes * 1024,
                                gpu.gigahertz * 1e9, gpu.terabytes_a_second * 1e12, gpu.fp64_slots);
  const auto add_unit = [&](PlaneFormat format, double Rates::*rate) {
    machine.unit(format) = {.rate = gemms.measured.*rate * kMultiplyAdds,
                            .exact_sum = format == PlaneFormat::int8 ? kExactInInt32 : kExactInFp32,
                            .block_scales = format == PlaneFormat::fp4,
                            .takes_batches = true,
                            .peak_rate = gemms.peak.*rate * kMultiplyAdds};
  };
  add_unit(PlaneFormat::fp4, &Rates::fp4);
  add_unit(PlaneFormat::fp8, &Rates::fp8);
  add_unit(PlaneFormat::int8, &Rates::int8);
  add_unit(PlaneFormat::bf16, &Rates::bf16);
  machine.gpu.memory = gpu.gigabytes * 1e9;
  machine.gpu.emulated_dgemm_rate = gemms.emulated_dgemm * kMultiplyAdds;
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

// docs/performance.md gives the source of each measured rate. Those of FP8 and BF16 on RTX PRO 6000 are
// assumed, as the same share of the peak that INT8 reaches. The peaks come from the paper's table, in which
// B300 has no INT8 unit. The other figures are nominal.
std::span<const Machine> published_gpus() {
  // The paper's authors measured one FP4 product of 8192^3 on B300 at 0.16 ms.
  constexpr double kAuthorsFp4 = 2 * 0x1p39 / 0.16e-3 / 1e12;
  struct Gpus {
    std::array<Machine, 3> all = {machine_of({"B200", 8.0, 180, 148, 228, 1.965, 2},
                                             {{5000, 2788, 3378, 1439}, {9000, 4500, 4500, 2250}, 175}),
                                  machine_of({"B300", 8.0, 288, 148, 228, 2.027, 64},
                                             {{kAuthorsFp4, 2969, 0, 1519}, {13500, 4500, 0, 2250}, 0}),
                                  machine_of({"RTX PRO 6000", 1.8, 96, 188, 100, 2.617, 64},
                                             {{1430, 796, 796, 398}, {2015, 1008, 1008, 504}, 45})};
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

#include "src/cpu/machine.hpp"

#include "src/cpu/dots/plan.hpp"
#include "src/cpu/fp64/plan.hpp"
#include "src/cpu/matvec/plan.hpp"
#include "src/cpu/planes/plan.hpp"
#include "src/cpu/skinny/plan.hpp"
#include "src/cpu/unpacked/plan.hpp"
#include "src/gpu/machines.hpp"
#include "src/support/memo.hpp"

namespace awe::cpu {
namespace {

constexpr auto kEngines = std::to_array<const Engine*>(
    {&kDotsEngine, &kSkinnyEngine, &kMatvecEngine, &kUnpackedEngine, &kFp64Engine, &kPlanesEngine});

// The GPU that a CPU imitates. It is given an INT8 unit, because the planner falls back on that unit when a
// forced scheme does not apply.
Machine b300_with_int8() {
  Machine machine = b300();
  machine.name = "CPU";
  machine.unit(PlaneFormat::int8) = {
      .rate = machine.unit(PlaneFormat::fp8).rate, .exact_sum = kExactInInt32, .takes_batches = true};
  return machine;
}

CpuMachine describe(const Kernel& kernel, const Machine* imitated) {
  const Prices prices = prices_of(kernel);
  const Operations& cost = prices.nanoseconds;
  const double least_step = cost.step + 2 * cost.patch;
  CpuMachine machine{{.name = "CPU",
                      .engines = kEngines,
                      .tiny_integer_terms = least_step / cost.integer_term,
                      .tiny_real_terms = least_step / cost.real_term,
                      .imitates = imitated},
                     &kernel,
                     prices};
  if (imitated != nullptr) machine.units = imitated->units;
  machine.unit(PlaneFormat::int8).exact_sum = kExactInInt32;
  if (imitated == nullptr && kernel.packing.holds_words)
    machine.unit(PlaneFormat::int16).exact_sum = kExactInInt32;
  // One CPU kernel stands in for every unit, so all have the same rate.
  for (Unit& unit : machine.units) unit.rate = unit.exact_sum > 0 ? prices.rate : 0;
  return machine;
}

struct Machines {
  Machine imitated = b300_with_int8();
  std::array<std::array<CpuMachine, 2>, kMostKernels> by_kernel;

  Machines() {
    for (size_t i = 0; const Kernel* kernel : available_kernels())
      by_kernel[i++] = {describe(*kernel, nullptr), describe(*kernel, &imitated)};
  }
};

}  // namespace

const Machine& machine_for(int kernel, bool as_gpu) {
  return never_destroyed<Machines>().by_kernel[kernel][as_gpu ? 1 : 0];
}

}  // namespace awe::cpu

#include "plan/machine.hpp"

namespace awe {
namespace {

// Rates come in 10^15 operations a second, two to a multiply-add.
constexpr Machine gpu(const char* name, double fp4, double fp8, double int8, double terabytes_a_second) {
  return {name,
          {Unit{fp4 * 0.5e15, kExactInFp32, true}, Unit{fp8 * 0.5e15, kExactInFp32, false},
           Unit{int8 * 0.5e15, kExactInInt32, false}},
          terabytes_a_second * 1e12};
}

// The rates are those of the paper's table, in which B300 has no INT8 unit. The bandwidths are nominal.
constexpr std::array kGpus = {gpu("B200", 9.0, 4.5, 4.5, 8.0), gpu("B300", 13.5, 4.5, 0, 8.0),
                              gpu("RTX PRO 6000", 2.015, 1.008, 1.008, 1.8)};

}  // namespace

std::span<const Machine> published_gpus() { return kGpus; }

const Machine& b300() { return kGpus[1]; }

Machine cpu_machine(bool as_fp4, bool has_int16) {
  if (as_fp4) {
    Machine machine = b300();
    machine.unit(Format::int8) = {machine.unit(Format::fp8).rate, kExactInInt32, false};
    return machine;
  }
  // Only the ratio matters: folding an accumulator costs about as much as 64 steps of K, or as 16 on the
  // slower kernels that have an INT16 unit. Those widen 8-bit values, so both of their units have one rate.
  const Unit unit{has_int16 ? 40e9 : 160e9, kExactInInt32, false};
  return {"CPU", {Unit{}, Unit{}, unit, has_int16 ? unit : Unit{}}, 20e9};
}

}  // namespace awe

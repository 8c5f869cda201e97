// A Machine describes a device as data, and the planner knows nothing else about one. src/gpu/machines.cpp
// and src/cpu/machine.cpp fill it in, and say where each figure comes from.
#pragma once

#include <span>

#include <array>

#include "kernels/common/remainder.hpp"
#include "src/plan/plan.hpp"

namespace awe {

// The largest magnitudes up to which FP32 and INT32 accumulators hold every integer.
constexpr int64_t kExactInFp32 = int64_t{1} << 24;
constexpr int64_t kExactInInt32 = INT32_MAX;

// The hardware that multiplies planes of one PlaneFormat.
struct Unit {
  double rate = 0;             // multiply-adds a second, on one thread; 0 if the machine lacks the unit
  int64_t exact_sum = 0;       // the largest magnitude that it accumulates exactly
  bool block_scales = false;   // it has block scale factors, so products may share an accumulator
  bool takes_batches = false;  // one GEMM call can serve several products of a batch
  double peak_rate = 0;  // the published peak that `rate` falls short of; set only in src/gpu/machines.cpp
};

// The figures that decide a GPU's speed, apart from its units. They are all 0 for a CPU.
struct Gpu {
  int multiprocessors = 0;
  int shared_bytes = 0;       // the shared memory of one multiprocessor
  double issue_rate = 0;      // instructions a second, over all threads
  double fp64_slots = 0;      // how many other instructions could be issued in the time of an FP64 one
  double bandwidth = 0;       // bytes a second, to or from device memory
  double launch_seconds = 0;  // the duration of a nearly empty kernel
  double link_bandwidth = 0;  // bytes a second, to or from host memory
  double copy_seconds = 0;    // the duration of a nearly empty copy
  double memory = 0;          // bytes of device memory; set only for the GPUs in src/gpu/machines.cpp
  // The best rate that NVIDIA reports for cuBLAS's own emulation of DGEMM, in multiply-adds a second, or 0.
  double emulated_dgemm_rate = 0;
};

struct Machine {
  const char* name = "";
  std::array<Unit, kPlaneFormats> units{};
  Gpu gpu;
  // The first engine computes dot products, and so can serve any request, even an empty one. Those that use
  // planes come last.
  std::span<const Engine* const> engines;

  // A product with fewer terms than these takes less time as dot products than the overhead of one step with
  // planes.
  double tiny_integer_terms = 0, tiny_real_terms = 0;

  // If not null, this machine runs the recipes that the other one would choose. That is how a CPU checks a
  // GPU's plans.
  const Machine* imitates = nullptr;

  [[nodiscard]] const Engine* dots_engine() const { return engines.front(); }
  [[nodiscard]] const Engine* planes_engine() const { return engines.back(); }
  [[nodiscard]] bool is_gpu() const { return gpu.multiprocessors > 0; }
  [[nodiscard]] const Unit& unit(PlaneFormat format) const { return units[static_cast<size_t>(format)]; }
  Unit& unit(PlaneFormat format) { return units[static_cast<size_t>(format)]; }
};

// The units' names, indexed by aweUnit_t.
inline constexpr std::array kUnitNames = {"auto", "fp4", "int8", "int16", "bf16"};
// The names of the values of aweData_t.
inline constexpr std::array kDataNames = {"auto", "normal", "worst"};

// K*: the most terms of magnitude `term_bound` for which every partial sum is exact on the unit.
constexpr int64_t exact_length(const Unit& unit, int64_t term_bound) { return unit.exact_sum / term_bound; }

// K* of a recipe: the least K* among its accumulators, or 0 if the machine cannot run the recipe.
inline int64_t exact_length(const Outline& outline, const Machine& machine) {
  int64_t length = outline.has_misses ? kLongestSegmentWithMisses : INT64_MAX;
  for (size_t format = 0; format < kPlaneFormats; ++format) {
    if (outline.products_in[format] == 0) continue;
    const Unit& unit = machine.units[format];
    if (unit.rate == 0 || (outline.shares_accumulators[format] && !unit.block_scales)) return 0;
    length = min(length, exact_length(unit, outline.term_bound[format]));
  }
  return length;
}

}  // namespace awe

// Matrix engines described by data. The planner knows nothing else about a device.
#pragma once

#include <array>
#include <span>

#include "common/recipe_data.hpp"

namespace awe {

constexpr int64_t kExactInFp32 = int64_t{1} << 24;
constexpr int64_t kExactInInt32 = INT32_MAX;

struct Unit {
  double rate = 0;            // multiply-adds a second; 0 if the machine lacks the unit
  int64_t exact_sum = 0;      // the largest magnitude that it accumulates exactly
  bool block_scales = false;  // whether products may share an accumulator
};

struct Machine {
  const char* name = "";
  std::array<Unit, kFormats> units;
  double bandwidth = 0;  // bytes a second, for planes and accumulators

  [[nodiscard]] const Unit& unit(Format format) const { return units[static_cast<size_t>(format)]; }
  Unit& unit(Format format) { return units[static_cast<size_t>(format)]; }
};

// B200, B300 and RTX PRO 6000 at their published dense rates.
std::span<const Machine> published_gpus();
const Machine& b300();

// Its FP4 and FP8 units are B300's, so that it plans them as that GPU does; its INT8 unit is its own.
Machine cpu_machine(bool as_fp4, bool has_int16);

// By aweUnit_t.
inline constexpr std::array kUnitNames = {"auto", "fp4", "int8", "int16"};

constexpr int bits_per_value(Format format) {
  return format == Format::fp4 ? 4 : (format == Format::int16 ? 16 : 8);
}

// K*: the longest reduction whose every partial sum is exact.
constexpr int64_t exact_length(const Unit& unit, int64_t term_bound) { return unit.exact_sum / term_bound; }

}  // namespace awe

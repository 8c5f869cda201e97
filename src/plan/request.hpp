// A Request: all that the planner is told about a call. Equal requests get equal plans.
#pragma once

#include <optional>

#include "src/catalog/scheme.hpp"
#include "src/plan/plan.hpp"

namespace awe {

// The units that the planner proposes by itself, and their formats. FP8 is used only if a scheme needs it.
inline constexpr std::array kPlannedUnits = {
    std::pair{AWE_UNIT_INT8, PlaneFormat::int8}, std::pair{AWE_UNIT_INT16, PlaneFormat::int16},
    std::pair{AWE_UNIT_BF16, PlaneFormat::bf16}, std::pair{AWE_UNIT_FP4, PlaneFormat::fp4}};

// The handle's settings that narrow the planner's choice.
struct Settings {
  aweUnit_t unit = AWE_UNIT_AUTO;
  aweMethod_t method = AWE_METHOD_AUTO;
  aweObjective_t objective = AWE_OBJECTIVE_TIME;
  const Scheme* scheme = nullptr;  // if not null, a scheme from the planner's catalogue that must be used

  [[nodiscard]] bool allows(aweUnit_t planned) const { return unit == AWE_UNIT_AUTO || unit == planned; }
  // True if the settings ask for arithmetic that only a GPU has, so that a CPU must imitate one.
  [[nodiscard]] bool wants_a_gpus_unit() const {
    return unit == AWE_UNIT_FP4 || unit == AWE_UNIT_BF16 || scheme != nullptr;
  }
  // True if these settings let the planner use the machine's unit for this format.
  [[nodiscard]] bool may_use(PlaneFormat format) const;
  bool operator==(const Settings&) const = default;
};

// Drops the settings that apply only to integers.
inline Settings for_floating_point(Settings settings) {
  settings.scheme = nullptr;
  if (settings.method == AWE_METHOD_DIGITS) settings.method = AWE_METHOD_AUTO;
  return settings;
}

// Ranges in which the integers of A and B can be multiplied, and what the planes would then leave to be done.
struct Widths {
  std::array<Range, 2> ranges{};
  float undecided = 0;        // floating point: the fraction of entries that would need an exact sum
  bool equilibrates = false;  // on a GPU, these widths rely on inner equilibration
  float repaired = 0;         // floating point: the further fraction that the remainders' terms would decide
  // For A and B: the fraction of a line's positions at which its remainder is read, for every integer entry
  // and for each repaired one.
  std::array<float, 2> listed{};
  const Record* with_misses = nullptr;  // integers: if not null, only this scheme with misses is proposed
  // Floating point: the shares above assume that each line is scaled up as far as its 2-norm allows. That
  // extra scaling, the line's gain, is possible only with residues.
  bool counts_on_gain = false;

  [[nodiscard]] std::array<int, 2> bits() const { return {ranges[kSideA].bits, ranges[kSideB].bits}; }
  bool operator==(const Widths&) const = default;
};

// How hard the data is for the FP64 engine: the fractions of the entries that its precision levels would
// leave undecided.
struct Hardness {
  float uneven = 0;      // after the first level: their terms are far below what the lines' norms allow
  float cancelling = 0;  // after a level that measures the terms: their terms cancel
  float beyond = 0;      // after every level but the exact one

  bool operator==(const Hardness&) const = default;
};

// The choices that are fixed once A has been encoded: the recipe, its K*, the rows in a tile, and the length
// of a segment.
struct EncodedA {
  std::shared_ptr<const Recipe> recipe;
  int64_t exact_length, rows, segment;

  bool operator==(const EncodedA&) const = default;
};

inline EncodedA encoded_by(const Plan& plan) {
  return {plan.recipe, plan.exact_length, plan.tiling.tile[kSideA], plan.tiling.segment};
}

struct Request {
  Settings settings;
  std::array<int64_t, 2> extent{};  // m and n
  int64_t depth = 0;
  int64_t batch = 1;
  std::array<aweType_t, 2> types{AWE_TYPE_I64, AWE_TYPE_I64};
  std::array<bool, 2> along_depth{false, true};  // runs_along_depth() of each operand
  // For A and B: each contiguous row or column starts on a byte boundary, in every product of the batch. Only
  // 4-bit types can fail this.
  std::array<bool, 2> has_whole_bytes{true, true};
  std::array<bool, 3> on_host{};  // which of A, B and C a GPU must copy
  aweType_t output_type = AWE_TYPE_I64;
  Action action = Action::store;
  bool is_triangle = false;              // only one triangle of a square C is wanted
  bool has_one_operand = false;          // B has the same lines as A, as in SYRK
  uint64_t modulus = 0;                  // for Action::reduce; 0 stands for 2^64
  std::array<int, 2> zero_point_bits{};  // ZeroPoints::bits of A and B
  bool exact = true;                     // see Problem::exact
  bool rounds_as_usual = true;           // is_usual() of the call's RoundingRule
  bool scales_reals = false;             // C is floating point, and alpha may not be 1 or beta may not be 0

  Widths declared;               // the ranges that the call's types and settings imply
  std::vector<Widths> surveyed;  // if not empty, the planner picks one of these instead of `declared`
  Hardness hardness;

  int threads = 1;  // the most threads that the plan may use
  size_t workspace_limit = SIZE_MAX;
  bool prepares_a = false;     // A's planes are to be kept for later calls
  bool has_checked_a = false;  // A's range was checked when it was prepared
  std::optional<EncodedA> encoded_a;

  // True if A and B are floating point. `action` says what the epilogue does with their product.
  [[nodiscard]] bool is_real() const { return is_floating(types[kSideA]); }
  [[nodiscard]] bool has_zero_points() const { return zero_point_bits != std::array{0, 0}; }
  // True if an engine without planes may serve the request. A setting that names a unit, a scheme or a count
  // of products asks for planes, whatever the size of the product.
  [[nodiscard]] bool may_skip_planes() const {
    return !prepares_a && (settings.method == AWE_METHOD_DOTS || settings == Settings{});
  }
  [[nodiscard]] bool has_byte_types() const {
    return fits_a_byte(types[kSideA]) && fits_a_byte(types[kSideB]);
  }
  [[nodiscard]] int parts() const { return parts_of(types[kSideA]); }
  [[nodiscard]] bool has_host_arrays() const { return on_host[kSideA] || on_host[kSideB] || on_host[2]; }
  [[nodiscard]] bool is_empty() const { return depth == 0 || extent[kSideA] == 0 || extent[kSideB] == 0; }
  bool operator==(const Request&) const = default;
};

// The request for one product at its declared ranges, on one thread and with no workspace limit. Settings
// that apply only to integers are dropped for floating point.
Request request_for(const Problem& problem, Settings settings);

// Returns the widths of a floating-point request with `more` bits than it declares, and what normally
// distributed data would leave undecided at them.
Widths on_normal_data(const Request& request, int more);

// Returns the widths for the hardest floating-point data. Those hold the types' whole ranges if they can.
// Otherwise they are the greatest that there are, with inner equilibration unless the product is a batch.
Widths widest_planes(const std::array<aweType_t, 2>& types, int64_t batch);

// Resets everything that a query of the C API cannot specify to what such a query assumes: a single product
// whose data is not seen, with no transposes, and with the narrowest type of C that holds the result.
// `on_host` is kept, since the workspace does not depend on where the arrays are.
Request as_queried(Request request);

}  // namespace awe

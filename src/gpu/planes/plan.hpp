// The planes engine is the paper's method. It encodes both operands into planes of digits or residues,
// multiplies those on the tensor cores with cuBLASLt, and rebuilds each exact entry in the epilogue.
// src/cuda/planes/executor.cpp shows the steps.
#pragma once

#include "src/gpu/tiler.hpp"
#include "src/plan/remainder_layout.hpp"

namespace awe::gpu {

struct PlanesPlan : GpuPlan {
  // A wave is a set of accumulators that are in memory together, and that one kernel then folds (adds) into
  // their channels' totals. Digits always take one wave. Residues take one wave for each modulus if memory is
  // short.
  bool has_one_wave = true;
  // Inner equilibration: powers of two are first moved between A's columns and B's rows, which narrows the
  // range of magnitudes in each line.
  bool equilibrates = false;
  bool shares_planes = false;    // A's planes serve as B's too, as in SYRK
  bool lists_undecided = false;  // C is floating-point, so the epilogue may leave entries undecided

  // Equilibration scales each position differently, which repaired_interval() does not know of.
  [[nodiscard]] bool repairs() const { return lists_inexact && !equilibrates; }
};

inline int wave_count(const Outline& outline, const PlanesPlan& plan) {
  return outline.uses_residues() && !plan.has_one_wave ? outline.channel_count : 1;
}

// Returns the bytes of one operand's planes in a step, including their block scales.
int64_t planes_bytes_of(const Outline& outline, int64_t lines, int64_t depth);

// Returns the least of 32, 64 and 256 bits that holds every entry of a product of digits, times the scheme's
// denominator. `reach_a` and `reach_b` bound the magnitudes of the elements.
int sum_bits(const Outline& outline, double reach_a, double reach_b, int64_t depth);

// The byte offset of each buffer in the workspace. The buffers are in this order:
//
//   | A's planes, remainder and summaries | the same for B | a wave's accumulators | totals |
//   | the list of undecided entries | the list of entries to repair | the exponents of equilibration |
struct PlanesLayout {
  // The list of entries to repair has a slot for one entry of the tile in this many.
  static constexpr int64_t kEntriesPerRepair = 8;

  std::array<int64_t, 2> planes{}, summaries{}, equilibration{};
  int64_t accumulators = 0, totals = 0, undecided = 0, repairs = 0, repair_values = 0;
  int64_t repair_capacity = 0;
  // For A and B, in one segment: the offset of the remainder from the planes, and the size of both together.
  std::array<int64_t, 2> remainder_offset{}, planes_bytes{};
  std::array<RemainderLayout, 2> remainders;
  int64_t bytes = 0;

  PlanesLayout(const Outline& outline, const PlanesPlan& plan);
};

// Returns the bytes of workspace, or SIZE_MAX if a step is too large for the kernels' 32-bit indices.
size_t workspace_of(const Candidate& candidate, const PlanesPlan& plan);
Work work_of(const Candidate& candidate, const PlanesPlan& plan);

class PlanesEngine final : public Engine {
 public:
  [[nodiscard]] const char* name() const override { return "planes"; }
  [[nodiscard]] bool uses_planes() const override { return true; }
  [[nodiscard]] bool accepts(const Request& /*request*/, const Machine& /*machine*/) const override {
    return true;
  }
  [[nodiscard]] std::shared_ptr<Plan> plan(const Candidate& candidate) const override;
  [[nodiscard]] double cost(const Candidate& candidate, double to_beat) const override;
};
inline constexpr PlanesEngine kPlanesEngine;

}  // namespace awe::gpu

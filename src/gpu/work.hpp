// The cost model of a GPU. An engine counts the Work that a plan does, and estimate() turns that into
// seconds. A stage lasts as long as its instructions or its memory traffic, whichever is longer, plus its
// launches.
#pragma once

#include "src/gpu/instructions.hpp"
#include "src/gpu/plan.hpp"
#include "src/plan/counting.hpp"

namespace awe::gpu {

struct StageWork {
  double instructions = 0;  // of libawe's own kernels, summed over all threads
  // The issue slots that those kernels leave empty, for lack of threads or of faster execution pipelines.
  double idle_slots = 0;
  double bytes = 0;  // the traffic to and from device memory
  double launches = 0;
};

// The bytes that are copied between the host and the GPU.
struct Copies {
  double before = 0, after = 0;  // the first step's inputs and the last tile of C, which no kernel overlaps
  // All the other bytes, whose copies can overlap kernels.
  double between = 0;
  double count = 0;  // the number of separate copies
};

// The work of one plan, counted over the whole batch. A tile at an edge is counted like a whole one.
struct Work {
  double steps = 0;
  std::array<double, kPlaneFormats> multiply_adds{};
  std::array<StageWork, kStages> stages{};
  Copies copies;
  // The bytes of accumulators that the GEMMs write, and that later kernels read back.
  double accumulator_bytes = 0;
  instructions::Slow slow;  // over all stages, whose idle slots already allow for these instructions
};

Estimate estimate(const Work& work, const Machine& machine);

// Returns the seconds that cuBLAS would take for an INT8 request on the GPU's own INT8 unit, at its peak rate
// if it has one. Returns 0 for other types, or if there is no such unit.
double native_seconds(const Request& request, const Machine& machine);

inline double element_bytes(aweType_t type) { return storage_bits(type) / 8.0; }

// Builds up a plan's Work. The constructor counts what every engine does: the range checks, and the copies of
// host arrays.
struct Counter {
  Counter(const Candidate& candidate, const GpuPlan& plan);

  void add(Stage stage, const StageWork& more);
  // Counts `times` repeats of some slow instructions, as the issue slots that they take beyond their first.
  void add_slow(Stage stage, double times, const instructions::Slow& each);
  // Counts the dot-product kernel for `dots` entries. It gives `shares` threads to each real or imaginary
  // part of an entry.
  void add_dots(Stage stage, double dots, int shares, double instructions_a_term);
  // Counts the traffic of an engine without planes, which reads the operands for each tile, and writes C.
  void add_unpacked_traffic();

  [[nodiscard]] bool writes_doubles() const { return real_type_of(request.output_type) == AWE_TYPE_F64; }
  [[nodiscard]] double elements_of(int side) const {
    return batch * real(request.extent[side]) * real(request.depth);
  }

  const Request& request;
  const Tiling& tiling;
  const Gpu& gpu;
  const int parts;
  const double batch, groups;    // the number of products, and of groups of them that share their steps
  const double tiles, segments;  // the numbers of tiles and segments in one product
  const double entries;          // the wanted entries of the whole batch
  Work work;

 private:
  void add_range_check(int side);
  void add_copies(const GpuPlan& plan);
};

}  // namespace awe::gpu

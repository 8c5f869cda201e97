// The survey examines operands in host memory before planning. It reports which widths the data allows, and
// leaves the choice among them to the planner.
#pragma once

#include "kernels/cpu/kernel.hpp"
#include "kernels/floating/sample.hpp"
#include "src/backend/batch.hpp"
#include "src/plan/request.hpp"

namespace awe {

// A flag for each of A and B, which is true if the survey is to read that operand.
using Sides = std::array<bool, 2>;

// Throws AWE_STATUS_OUT_OF_RANGE if an operand holds an integer outside its declared range. The message gives
// the position of the first such element.
void check_range(const Batch& batch, int side, const cpu::Stages& stages);

// Checks the operands as check_range() does, and returns every pairing of the narrowest ranges that hold
// their data. An operand gets a range centred on 0, and an off-centre one if that saves a bit. An operand
// that is not read keeps its declared range.
std::vector<Widths> survey_integers(const Batch& batch, const Sides& sides, const cpu::Stages& stages);

// A scheme with misses is ruled out if Widths::listed would exceed this for either operand. It is a quarter
// of what uniform INT8 data gives, and at least twice what quantised lines of 64 or more elements do.
constexpr float kMostListed = 0x1p-8F;

// Returns Widths::listed for an integer operand that is encoded in segments of this length. Only `depth`
// consecutive positions of each line are read, and if those are not all of K, they differ among groups of
// lines. The count stops early once it has passed kMostListed.
float count_misses(const Batch& batch, int side, const MissedDigits& misses, int64_t segment, int64_t depth,
                   const cpu::Stages& stages);

// Estimates Widths::listed for A and B from a device's sample.
std::array<float, 2> listed_on_a_device(std::span<const SampledMisses> sample);

// The survey's estimates for a floating-point product: `widths` for the planes engine, and `hardness` for the
// FP64 engine.
struct RealSurvey {
  std::vector<Widths> widths;  // in rising order, each with the share of entries that it leaves undecided
  Hardness hardness;
};

// Truncates a share of entries to two significant bits, or to 0 if it is negligible. Similar data then gives
// an identical Request, whose plan is already cached.
float coarse_share(float share);

// Surveys a floating-point product from a sample of `count` entries. `can_read_c` says that C is in host
// memory.
RealSurvey survey_reals(const Batch& batch, int count, bool can_read_c, const cpu::Stages& stages);

// Estimates the undecided share at a few widths, from a device's sample. The widths depend only on the types
// of A, B and C, so that a handle can be ready for them all.
std::vector<Widths> widths_for_a_device(std::span<const SampledEntry> entries,
                                        const std::array<aweType_t, 3>& types, aweDirection_t direction,
                                        int64_t terms);

}  // namespace awe

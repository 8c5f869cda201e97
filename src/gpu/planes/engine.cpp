// The cost model and tiling of the GPU's planes engine. The counts mirror the launches in
// src/cuda/planes/executor.cpp.
#include <algorithm>

#include "kernels/common/epilogue.hpp"
#include "kernels/common/gpu_dots.hpp"
#include "src/gpu/planes/plan.hpp"

namespace awe::gpu {
namespace {

using namespace instructions;  // NOLINT(google-build-using-namespace)

// Returns true if A's planes can serve as B's too. If has_equal_planes() holds, a tile's columns are among
// its rows. Inner equilibration rules sharing out, because it scales the two sides differently.
bool can_share_planes(const Candidate& candidate, const PlanesPlan& plan) {
  return has_equal_planes(candidate, plan.tiling) && !plan.equilibrates;
}

class PlanesCounter : Counter {
 public:
  PlanesCounter(const Candidate& candidate, const PlanesPlan& plan)
      : Counter(candidate, plan), candidate_(candidate), outline_(candidate.outline), plan_(plan) {}

  Work count() && {
    count_encoding(kSideA);
    if (!can_share_planes(candidate_, plan_)) count_encoding(kSideB);
    count_products();
    count_reconstruction();
    count_conversions();
    if (outline_.has_misses) count_misses();
    if (request.is_real()) count_rounding();
    if (request.is_real()) count_undecided();
    return work;
  }

 private:
  // Returns the bytes of an operand's planes for one tile and one segment of one product.
  [[nodiscard]] double plane_bytes_of(int side) const {
    return real(planes_bytes_of(outline_, 1, 1)) * how_many(tiling.tile[side], kGpuPadding) *
           how_many(tiling.segment, kGpuPadding);
  }

  void count_encoding(int side) {
    const double times = encodings(request, tiling, side);
    if (times == 0) return;
    const double line_bytes =
        real(tiling.tile[side]) * real(request.depth) * element_bytes(request.types[side]);
    const double elements = real(padded(tiling.tile[side])) * real(padded(tiling.segment));
    const int words =
        words_for(element_bits(candidate_, side), request.types[side], outline_.uses_residues());
    const int in_fp4 = outline_.products_in[static_cast<size_t>(PlaneFormat::fp4)];
    double each = parts * (words == 1 ? kLoadNarrow : kLoadWide) +
                  outline_.mix_count * (outline_.uses_residues() ? kResidue + parts * words : kDigit) +
                  kFp4Plane * in_fp4 + kOtherPlane * (outline_.product_count - in_fp4);
    const double new_lines = visits(request, tiling, side);
    if (request.is_real()) {
      each += parts * (kScale + kScaleWord * words) + (parts - 1) * kMix * outline_.mix_count;
      if (plan_.equilibrates) {
        each += parts * kEquilibration;
        add(kEncode, {elements_of(side) * parts * (kSurvey + 3 * kEquilibration), 0,
                      elements_of(side) * element_bytes(request.types[side]),
                      0.5 + how_many(request.extent[side], tiling.tile[side]) * segments});
      }
      const bool has_gain = element_bits(candidate_, side) > candidate_.widths.ranges[side].bits;
      add(kEncode, {batch * new_lines * segments * elements * parts * (kSurvey + (has_gain ? kSquare : 0)), 0,
                    batch * new_lines * line_bytes, groups * new_lines * (1 + segments)});
    } else if (needs_line_sums(candidate_, side)) {
      add(kEncode, {batch * new_lines * segments * elements * kLineSum, 0, 0, groups * new_lines});
    }
    // The remainder's counts are cleared by a launch of their own, and its copy has a byte for each element.
    if (outline_.has_misses)
      add(kEncode, {batch * times * elements * kCopiedDigit, 0, batch * times * elements, groups * times});
    add(kEncode, {batch * times * elements * each, 0,
                  batch * times * (line_bytes / segments + plane_bytes_of(side)), groups * times});
  }

  [[nodiscard]] double padded_entries() const {
    return batch * tiles * real(padded(tiling.tile[kSideA])) * real(padded(tiling.tile[kSideB])) *
           computed_share(request, std::ranges::min(tiling.tile));
  }

  // Counts the GEMMs. cuBLASLt is not allowed to split K among thread blocks, so a GEMM with few entries
  // leaves multiprocessors idle.
  void count_products() {
    bool is_batched = true;
    for (size_t format = 0; format < kPlaneFormats; ++format)
      is_batched &= outline_.products_in[format] == 0 || candidate_.machine.units[format].takes_batches;
    const double calls = (is_batched ? groups : batch) * tiles;
    const double blocks = padded_entries() / (kGpuPadding * kGpuPadding) / calls;
    const double positions = segments * real(padded(tiling.segment));
    for (size_t format = 0; format < kPlaneFormats; ++format) {
      work.multiply_adds[format] = padded_entries() * positions * outline_.products_in[format] *
                                   std::max(1.0, gpu.multiprocessors / blocks);
    }
    work.accumulator_bytes = padded_entries() * segments * sizeof(float) * outline_.accumulator_count;
    const double planes = batch * tiles * segments * (plane_bytes_of(kSideA) + plane_bytes_of(kSideB));
    add(kMultiply, {0, 0, planes + work.accumulator_bytes, calls * segments * outline_.accumulator_count});
  }

  // Counts the folding kernels and the epilogue. Every wave of a tile but the very last writes its totals to
  // memory, and a later kernel reads them back.
  void count_reconstruction() {
    const double channels = outline_.channel_count;
    const double waves = wave_count(outline_, plan_);
    const double folded_waves = waves * segments - 1;
    const double totals = folded_waves * channels / waves;
    const double accumulators = outline_.accumulator_count / waves;  // in a wave
    double folding = 0;
    double epilogue = 0;
    if (outline_.uses_residues()) {
      const double pieces = kPiece * whole(max(outline_.pieces, 4), 2);
      folding = kResidueFold * accumulators;
      epilogue = std::min(totals, channels) * (kResidueTotal + pieces) +
                 accumulators * (kResidueSum + pieces) + kRemainder + (request.is_real() ? 0 : kEntry256);
    } else if (request.is_real()) {
      folding = kDigitFold + kDigitSum64 * accumulators;
      epilogue = kDigitSum64 * accumulators;
    } else {
      int bits =
          sum_bits(outline_, reach_of(candidate_, kSideA), reach_of(candidate_, kSideB), request.depth);
      bits = stores_narrow(request.action, request.output_type) ? max(bits, storage_bits(request.output_type))
                                                                : 256;
      folding = kDigitFold * channels + kDigitSum64 * accumulators;
      epilogue = bits == 32   ? kEntry32 + accumulators * kDigitSum32
                 : bits == 64 ? kEntry64 + accumulators * kDigitSum64
                              : kEntry256 + accumulators * kDigitSum64 + channels * kChannel256;
      if (needs_line_sums(candidate_, kSideA) || needs_line_sums(candidate_, kSideB)) epilogue += kCorrection;
    }
    if (request.is_real())
      epilogue += kRealEntry + (request.exact ? kInterval : 0) + (request.rounds_as_usual ? 0 : kOtherRule);
    add(kReconstruct, {parts * (padded_entries() * folded_waves * folding + entries * epilogue), 0,
                       work.accumulator_bytes + 2 * totals * real(outline_.total_bytes()) * padded_entries() +
                           entries * element_bytes(request.output_type),
                       groups * tiles * (folded_waves + 1)});
  }

  // Counts the terms of integer remainders, each of which reads one byte of the other operand's copy, and the
  // launch that samples the operands for the next call.
  void count_misses() {
    const double terms = remainder_terms(candidate_);
    add(kReconstruct,
        {padded_entries() * (segments * kMissedEntry + terms * kMissedTerm), 0, padded_entries() * terms});
    add(kEncode, {.launches = 1});
  }

  // Counts the launches that clear the lists of undecided entries, repair them from the remainders, and
  // recompute the rest as exact dot products. A repair needs whole lines on the device. Its list is counted
  // on for only half its capacity, since the share of entries is an estimate.
  void count_undecided() {
    const auto entries_in = [&](float share) {
      return min(1.0F, static_cast<float>(parts) * share) * entries;
    };
    const bool has_whole_lines =
        segments == 1 || plan_.stages_whole_lines || !(request.on_host[kSideA] || request.on_host[kSideB]);
    const bool repairs = plan_.repairs() && has_whole_lines;
    const double repaired =
        repairs ? min(entries_in(candidate_.widths.repaired), entries / PlanesLayout::kEntriesPerRepair / 2)
                : 0;
    const double undecided = entries_in(candidate_.widths.undecided + candidate_.widths.repaired) - repaired;
    // Each factor of a term is read from a sector of its own.
    constexpr double kSectorBytes = 32;
    const double terms = remainder_terms(candidate_);
    add(kReconstruct, {repaired * parts * (kRepairedEntry + terms * kRepairedTerm), 0,
                       repaired * 2 * (parts * real(sizeof(Wide)) + terms * kSectorBytes),
                       groups * tiles * (repairs ? 2 : 1)});
    add_dots(kReconstruct, undecided,
             shares_of_a_dot(std::llround(undecided / (groups * tiles)), request.depth, parts), kRealTerm);
  }

  // Every accumulator holds FP32 but those of the INT8 unit, which has one for each of its products.
  void count_conversions() {
    const int in_fp32 =
        outline_.accumulator_count - outline_.products_in[static_cast<size_t>(PlaneFormat::int8)];
    add(kReconstruct, {padded_entries() * segments * in_fp32 * kConversion});
  }

  // Counts alpha and beta, and the slow instructions of the floating-point epilogue. The rounding test rounds
  // both ends of an interval, and a rule other than the usual one also normalises each end once more.
  void count_rounding() {
    const int roundings = !request.rounds_as_usual ? 4 : (request.exact ? 2 : 1);
    add_slow(kReconstruct, parts * entries * roundings, kSlowInRounding);
    // A whole warp waits if any of its 128 entries has an inexact element in its row or column.
    const double with_error = min(1.0, kGpuPadding * remainder_terms(candidate_));
    if (request.rounds_as_usual) add(kReconstruct, {parts * entries * with_error * kBothEnds});
    if (!request.rounds_as_usual || !request.scales_reals) return;
    add(kReconstruct, {parts * entries * kScaling});
    add_slow(kReconstruct, entries,
             (writes_doubles() ? kSlowInScalingDoubles : kSlowInScalingFloats)[parts - 1]);
  }

  const Candidate& candidate_;
  const Outline& outline_;
  const PlanesPlan& plan_;
};

PlanesPlan untiled_planes(const Candidate& candidate) {
  auto plan = untiled<PlanesPlan>(candidate.request, whole_tiling(candidate));
  plan.equilibrates = candidate.widths.equilibrates;
  plan.lists_undecided = candidate.request.is_real();
  plan.lists_inexact = candidate.request.is_real() && candidate.request.exact;
  return plan;
}

}  // namespace

Work work_of(const Candidate& candidate, const PlanesPlan& plan) {
  return PlanesCounter(candidate, plan).count();
}

// The cost ignores the workspace limit, so that a call that is short of memory keeps its recipe.
double PlanesEngine::cost(const Candidate& candidate, double /*to_beat*/) const {
  return estimate(work_of(candidate, untiled_planes(candidate)), candidate.machine).seconds();
}

std::shared_ptr<Plan> PlanesEngine::plan(const Candidate& candidate) const {
  const PlanesPlan in_one_wave = untiled_planes(candidate);
  PlanesPlan lean = in_one_wave;
  lean.has_one_wave = false;
  // A prepared operand is tiled for the lean plan, so that later calls fit beside its tiles, however many
  // columns they have.
  const auto found =
      Tiler<PlanesPlan>(candidate).fastest(candidate.request.prepares_a ? lean : in_one_wave, lean);
  found->shares_planes = can_share_planes(candidate, *found);
  return found;
}

}  // namespace awe::gpu

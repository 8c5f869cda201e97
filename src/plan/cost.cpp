#include "src/plan/cost.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/common/residue.hpp"
#include "src/plan/gpu_layout.hpp"
#include "src/plan/tiling.hpp"

namespace awe {
namespace {

constexpr double kAccumulatorBytes = sizeof(float);
constexpr int64_t kCacheLineBits = 512;

double real(int64_t count) { return static_cast<double>(count); }
double whole(int64_t size, int64_t grain) { return real(round_up(size, grain)); }
double how_many(int64_t size, int64_t grain) { return real(ceil_div(size, grain)); }

// Follows the executors' loops. A tile at an edge is counted like a whole one.
class Counter {
 public:
  Counter(const Candidate& candidate, const Tiling& tiling)
      : request_(candidate.request),
        widths_(candidate.widths),
        outline_(candidate.outline),
        machine_(candidate.machine),
        grain_(machine_.grain),
        tiling_(tiling),
        entries_(real(request_.batch) * real(request_.extent[kSideA]) * real(request_.extent[kSideB])),
        tiles_(real(request_.batch) * real(tile_count(request_.extent, tiling))),
        blocks_(real(int64_t{1} << 2 * tiling.levels)),
        lines_{section_of(tiling.tile[kSideA]), section_of(tiling.tile[kSideB])},
        depth_(section_of(tiling.segment)) {
    for (int level = 0; level < tiling.levels; ++level) {
      combinations_ *= 7;
      targets_ *= 12;
    }
    work_.steps = tiles_ * real(tiling.segments);
  }

  Work count() && {
    ops_.call = 1;
    (request_.is_real() ? ops_.real_entry : ops_.wide_entry) = entries_;
    if (outline_.has_planes()) {
      ops_.step = work_.steps;
      for (const int side : {kSideA, kSideB}) count_encoding(side);
      count_products();
      count_reconstruction();
      if (std::isfinite(machine_.bandwidth)) count_bytes();
    }
    count_dots(outline_.has_planes() ? widths_.unsettled * entries_ : entries_);
    return work_;
  }

 private:
  [[nodiscard]] int64_t section_of(int64_t size) const {
    return ceil_div(size, int64_t{1} << tiling_.levels);
  }
  [[nodiscard]] bool has_offset(int side) const {
    return widths_.ranges[side].centre + outline_.digit_offset[side] != 0;
  }

  // How often a tile's worth of an operand is encoded. As in for_each_step(), with one segment B's planes
  // serve a whole column of tiles, and so do A's if there is one row of them.
  [[nodiscard]] double encodings(int side) const {
    if (side == kSideA && tiling_.a_is_prepared) return 0;
    const int64_t own_tiles = ceil_div(request_.extent[side], tiling_.tile[side]);
    const bool is_encoded_once = tiling_.segments == 1 && (side == kSideB || own_tiles == 1);
    return is_encoded_once ? real(request_.batch) * real(own_tiles) : work_.steps;
  }

  void count_encoding(int side) {
    const aweType_t type = request_.types[side];
    const double sections = encodings(side) * blocks_;
    const int64_t length = request_.along_depth[side] ? depth_ : lines_[side];
    const int64_t runs = request_.along_depth[side] ? lines_[side] : depth_;
    const double loaded = sections * whole(length, grain_.run) * real(runs);
    const double packed =
        sections * whole(length, grain_.runs) * whole(runs, grain_.runs) * outline_.product_count;
    ops_.patch +=
        sections * how_many(length, grain_.run) * how_many(runs, grain_.runs) * outline_.product_count;
    ops_.packed_value += packed;
    ops_.combined_value += packed * (combinations_ / blocks_ - 1);
    if (request_.is_real() || has_offset(1 - side))
      (request_.is_real() ? ops_.scaled_element : ops_.summed_element) +=
          sections * real(length) * real(runs);

    const bool is_own_plane = type == AWE_TYPE_I8 && outline_.product_count == 1 &&
                              !outline_.uses_residues() && outline_.unit != AWE_UNIT_FP4 && !has_offset(side);
    if (is_own_plane) return;
    (request_.is_real() ? ops_.real_element : ops_.integer_element) += loaded;
    if (is_complex(type)) ops_.complex_element += loaded;
    if (outline_.unit == AWE_UNIT_FP4) ops_.table_value += loaded * outline_.product_count;
    const double channels = loaded * outline_.channel_count;
    if (!outline_.uses_residues()) {
      ops_.digit += channels;
      return;
    }
    (outline_.value_bytes() == 1 ? ops_.byte_residue : ops_.word_residue) += channels;
    ops_.residue_field += channels * fields_for(widths_.ranges[side].bits);
  }

  void count_products() {
    const double rows = whole(lines_[kSideA], grain_.lines[kSideA]);
    const double columns = whole(lines_[kSideB], grain_.lines[kSideB]);
    const double panels = how_many(lines_[kSideB], grain_.panel[kSideB]);
    const double positions = work_.steps * combinations_ * whole(depth_, grain_.depth);
    if (machine_.has_small_planes(outline_)) {
      ops_.small_multiply_add = positions * rows * columns * outline_.product_count;
      ops_.widening = ops_.small_multiply_add * outline_.largest_term() / machine_.largest_small_term;
    } else {
      for (size_t format = 0; format < kFormats; ++format)
        work_.multiply_adds[format] = positions * rows * columns * outline_.products_in[format];
    }
    const double chunks = work_.steps * how_many(depth_, grain_.chunk) * outline_.product_count;
    ops_.value_of_a = positions * rows * panels * outline_.product_count;
    ops_.chunk_sum = chunks * combinations_ * rows * columns;
    ops_.further_sum = chunks * (targets_ - combinations_) * rows * columns;
    ops_.sweep = chunks * combinations_ * panels;
  }

  void count_reconstruction() {
    const double columns = tiles_ * blocks_ * real(lines_[kSideB]);
    const double folded = columns * whole(lines_[kSideA], grain_.lines[kSideA]) * real(tiling_.segments) *
                          outline_.accumulator_count;
    const double finished = columns * whole(lines_[kSideA], grain_.panel[kSideA]);
    if (outline_.uses_residues()) {
      ops_.fold = folded;
      ops_.remainder_piece = finished * outline_.channel_count * (outline_.pieces + 1);
      if (!request_.is_real()) ops_.remainder = finished;
      return;
    }
    const auto& [a, b] = widths_.ranges;
    const bool is_narrow = request_.action == Action::store && storage_bits(request_.output_type) <= 64 &&
                           product_fits(a, b, request_.depth, 61);
    if (is_narrow) ops_.wide_entry = 0;
    const bool is_copied = is_narrow && request_.output_type == AWE_TYPE_I32 &&
                           outline_.accumulator_count == 1 && tiling_.segments == 1 && !has_offset(kSideA) &&
                           !has_offset(kSideB);
    if (is_copied) return;
    ops_.fold = folded;
    // Storing a narrow entry costs about as much as adding two more channels.
    if (is_narrow) ops_.narrow_channel = finished * (outline_.channel_count + 2);
    if (!is_narrow) ops_.wide_channel = entries_ * outline_.channel_count;
  }

  void count_dots(double entries) {
    const double terms = entries * real(request_.depth);
    for (const int side : {kSideA, kSideB}) {
      const bool is_spread_out =
          real(request_.extent[side]) * storage_bits(request_.types[side]) >= 8 * kCacheLineBits;
      if (!request_.along_depth[side] && is_spread_out) ops_.distant_term += terms;
    }
    if (!request_.is_real()) {
      ops_.integer_term = terms;
      return;
    }
    ops_.real_dot = entries;
    ops_.real_term = terms;
    if (is_complex(request_.output_type)) ops_.complex_term = terms;
    if (!request_.exact) ops_.rounded_term = terms;
  }

  // On a GPU, each stage reads from memory what the one before has written there.
  void count_bytes() {
    const auto bytes_of = [](aweType_t type) { return storage_bits(type) / 8.0 / parts_of(type); };
    const double entries = real(padded(tiling_.tile[kSideA])) * real(padded(tiling_.tile[kSideB]));
    work_.accumulator_bytes = work_.steps * entries * kAccumulatorBytes * outline_.accumulator_count;
    work_.bytes[kMultiply] = work_.accumulator_bytes;
    for (const int side : {kSideA, kSideB}) {
      const double planes = real(gpu_planes_bytes(outline_, 1, 1)) *
                            how_many(tiling_.tile[side], kGpuPadding) *
                            how_many(tiling_.segment, kGpuPadding);
      const double elements = real(tiling_.tile[side]) * real(request_.depth) / real(tiling_.segments);
      work_.bytes[kEncode] += encodings(side) * (elements * bytes_of(request_.types[side]) + planes);
      work_.bytes[kMultiply] += work_.steps * planes;
    }
    // A total is written and read back once for each segment, except that the last wave keeps it in
    // registers.
    const double folds = outline_.channel_count * real(tiling_.segments) -
                         (outline_.uses_residues() ? 1 : outline_.channel_count);
    work_.bytes[kReconstruct] = work_.accumulator_bytes +
                                2 * folds * real(outline_.total_bytes()) * entries * tiles_ +
                                entries_ * bytes_of(request_.output_type);
  }

  const Request& request_;
  const Widths& widths_;
  const Outline& outline_;
  const Machine& machine_;
  const Grain& grain_;
  const Tiling& tiling_;
  const double entries_, tiles_;  // of the whole batch
  // Strassen's levels cut a step into `blocks_` sections of each matrix, with these sizes. Each level makes 7
  // combinations out of 4 sections, and adds their products to 12 sections of C.
  const double blocks_;
  const std::array<int64_t, 2> lines_;
  const int64_t depth_;
  double combinations_ = 1, targets_ = 1;
  Work work_;
  Operations& ops_ = work_.operations;
};

}  // namespace

Work work_of(const Candidate& candidate, const Tiling& tiling) { return Counter(candidate, tiling).count(); }

void count_workspace(Work& work, const Machine& machine, size_t bytes) {
  Operations& operations = work.operations;
  if (bytes > machine.cache_bytes)
    operations.distant_value = operations.packed_value + operations.combined_value;
  if (bytes > machine.kept_bytes) operations.fresh_byte = static_cast<double>(bytes - machine.kept_bytes);
}

Estimate estimate(const Work& work, const Machine& machine, int threads) {
  std::array<double, kStages> seconds{};
  AWE_UNROLL
  for (const auto& [name, member, stage] : kOperations)
    seconds[stage] += 1e-9 * work.operations.*member * machine.nanoseconds.*member;
  for (size_t format = 0; format < kFormats; ++format) {
    if (work.multiply_adds[format] > 0)
      seconds[kMultiply] += work.multiply_adds[format] / machine.units[format].rate;
  }
  for (size_t stage = 0; stage < kStages; ++stage)
    seconds[stage] = std::max(seconds[stage] / threads, work.bytes[stage] / machine.bandwidth);
  if (threads > 1) seconds[kMultiply] += work.steps * machine.sharing_seconds;
  return {seconds[kEncode], seconds[kMultiply], seconds[kReconstruct],
          work.bytes[kEncode] + work.bytes[kMultiply] + work.bytes[kReconstruct],
          work.accumulator_bytes / machine.bandwidth};
}

int useful_threads(const Candidate& candidate, const Tiling& tiling, const Work& work) {
  const Machine& machine = candidate.machine;
  if (candidate.request.threads == 1 || machine.sharing_seconds == 0 || work.steps == 0) return 1;
  // A second thread saves half of a step, so it pays once each of the two has more to do than sharing costs.
  const double worthwhile = estimate(work, machine, 1).seconds() / work.steps / machine.sharing_seconds;
  double panels = 1;
  for (const int side : {kSideA, kSideB})
    panels *= how_many(tiling.tile[side], machine.grain.panel[side] << tiling.levels);
  return static_cast<int>(std::clamp<double>(std::min(worthwhile, panels), 1, candidate.request.threads));
}

bool is_too_small_for_planes(const Request& request, const Machine& machine) {
  const Operations& price = machine.nanoseconds;
  const double terms = real(request.extent[kSideA]) * real(request.extent[kSideB]) * real(request.depth);
  return terms * (request.is_real() ? price.real_term : price.integer_term) < price.step + 2 * price.patch;
}

double products_per_accumulator(const Machine& machine, Format format, int64_t segment) {
  // Its GEMM writes it, and the reconstruction reads it back.
  return 2 * kAccumulatorBytes / machine.bandwidth * machine.unit(format).rate / real(segment);
}

}  // namespace awe

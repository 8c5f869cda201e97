// Counts the operations of the planes engine: those of executor.cpp, of macro_kernel.cpp and of the kernels
// that they call.
#include "kernels/common/residue.hpp"
#include "src/cpu/planes/plan.hpp"

namespace awe::cpu {
namespace {

class PlanesCounter {
 public:
  PlanesCounter(const Candidate& candidate, const Tiling& tiling, int strassen_levels)
      : candidate_(candidate),
        request_(candidate.request),
        widths_(candidate.widths),
        outline_(candidate.outline),
        kernel_(*as_cpu(candidate.machine).kernel),
        strassen_levels_(strassen_levels),
        tiling_(tiling),
        parts_(request_.parts()),
        entries_(entry_parts_of(request_)),
        tiles_(real(request_.batch) * real(tile_count(request_.extent, tiling))),
        submatrices_(real(int64_t{1} << 2 * strassen_levels)),
        lines_{submatrix_size(tiling.tile[kSideA]), submatrix_size(tiling.tile[kSideB])},
        depth_(submatrix_size(tiling.segment)) {
    for (int level = 0; level < strassen_levels; ++level) {
      combinations_ *= 7;
      targets_ *= 12;
    }
    work_.steps = tiles_ * real(tiling.segments);
  }

  Work count() && {
    ops_.step = work_.steps;
    if (!can_share_planes(candidate_, tiling_)) count_encoding(kSideA);
    count_encoding(kSideB);
    count_products();
    count_reconstruction();
    count_remainders();
    count_dots(ops_, request_, widths_.undecided * entries_);
    return work_;
  }

 private:
  [[nodiscard]] int64_t submatrix_size(int64_t size) const {
    return ceil_div(size, int64_t{1} << strassen_levels_);
  }

  void count_encoding(int side) {
    const aweType_t type = request_.types[side];
    const double submatrices = real(request_.batch) * encodings(request_, tiling_, side) * submatrices_;
    const int64_t length = request_.along_depth[side] ? depth_ : lines_[side];
    const int64_t runs = request_.along_depth[side] ? lines_[side] : depth_;
    const double loaded = submatrices * whole(length, kRunLength) * real(runs);
    const double packed = submatrices * whole(length, kLanes) * whole(runs, kLanes) * outline_.product_count;
    ops_.patch +=
        submatrices * how_many(length, kRunLength) * how_many(runs, kLanes) * outline_.product_count;
    ops_.packed_value += packed;
    ops_.combined_value += packed * (combinations_ / submatrices_ - 1);
    if (request_.is_real() || needs_line_sums(candidate_, side))
      (request_.is_real() ? ops_.scaled_element : ops_.summed_element) +=
          submatrices * real(length) * real(runs) * parts_;

    const bool is_own_plane = !is_floating(type) && storage_bits(type) == 8 &&
                              widths_.ranges[side].bits <= 8 && outline_.product_count == 1 &&
                              !outline_.uses_residues() && outline_.unit != AWE_UNIT_FP4;
    if (is_own_plane) return;
    (request_.is_real() ? ops_.real_element : ops_.integer_element) += loaded * parts_;
    // A narrow element is widened twice: to find its line's scale, and to encode it. BF16 needs only a shift.
    if (is_narrow(type)) ops_.real_element += loaded * (type == AWE_TYPE_BF16 ? 1 : 3);
    if (parts_ == 2) ops_.mixed_residue += loaded * outline_.mix_count;
    if (outline_.has_misses) ops_.copied_digit += loaded;
    if (outline_.unit == AWE_UNIT_FP4) ops_.table_value += loaded * outline_.product_count;
    const double channels = loaded * outline_.channel_count * parts_;
    if (!outline_.uses_residues()) {
      ops_.digit += channels;
      return;
    }
    (outline_.value_bytes() == 1 ? ops_.byte_residue : ops_.word_residue) += channels;
    ops_.residue_field += channels * fields_for(element_bits(candidate_, side));
  }

  void count_products() {
    const double rows = whole(lines_[kSideA], kLanes) * computed_share(request_, kEpilogueRows);
    const double columns = real(lines_[kSideB]);
    const double nr_columns = how_many(lines_[kSideB], kLanes);
    const double positions = work_.steps * combinations_ * whole(depth_, kernel_.packing.lane_values);
    const double multiply_adds = positions * rows * columns * outline_.product_count;
    if (takes_small_kernel(kernel_, outline_)) {
      ops_.small_multiply_add = multiply_adds;
      ops_.widening = ops_.small_multiply_add * outline_.largest_term() / kLargestSmallTerm;
    } else {
      work_.multiply_adds = multiply_adds;
    }
    const double kc_blocks = work_.steps * how_many(depth_, int64_t{kKcSteps} * kernel_.packing.lane_values) *
                             outline_.product_count;
    ops_.value_of_a = positions * rows * nr_columns * outline_.product_count;
    ops_.kc_block_sum = kc_blocks * combinations_ * rows * columns;
    ops_.further_sum = kc_blocks * (targets_ - combinations_) * rows * columns;
    ops_.rank_kc_update = kc_blocks * combinations_ * nr_columns;
  }

  void count_reconstruction() {
    const double columns =
        tiles_ * submatrices_ * real(lines_[kSideB]) * computed_share(request_, kEpilogueRows);
    const double folded = columns * whole(lines_[kSideA], kLanes) * real(tiling_.segments) *
                          outline_.accumulator_count * parts_;
    const double in_epilogue = columns * whole(lines_[kSideA] * parts_, kEpilogueRows);
    const bool fits_64_bits = count_epilogue(ops_, candidate_);
    // Rounding to a narrow format, and deciding its many ties, adds about half the time of a wide entry.
    if (is_narrow(request_.output_type)) ops_.wide_entry = entries_ / 2;
    if (outline_.uses_residues()) {
      ops_.fold = folded;
      // The modular epilogue has two pieces, and reduces an entry as fast as one of 64 bits.
      const bool reduces = request_.action == Action::reduce;
      ops_.remainder_piece = in_epilogue * outline_.channel_count * ((reduces ? 2 : outline_.pieces) + 1);
      if (reduces) ops_.wide_entry = entries_ / 2;
      if (!request_.is_real() && !fits_64_bits && !reduces) ops_.remainder = in_epilogue;
      return;
    }
    if (!request_.is_real() && outline_.accumulator_count == 1 && tiling_.segments == 1) {
      const bool sums_are_c = request_.output_type == AWE_TYPE_I32 && strassen_levels_ == 0 &&
                              !needs_line_sums(candidate_, kSideA) && !needs_line_sums(candidate_, kSideB);
      if (!sums_are_c) ops_.word_entry = entries_;
      return;
    }
    ops_.fold = folded;
    if (fits_64_bits || request_.is_real()) {
      ops_.narrow_channel += in_epilogue * outline_.channel_count;
    } else {
      ops_.wide_channel = entries_ * outline_.channel_count;
    }
  }

  void count_remainders() {
    if (outline_.has_misses) ops_.missed_term = entries_ * remainder_terms(candidate_);
    ops_.repaired_entry = entries_ * min(1.0, static_cast<double>(widths_.repaired) * parts_);
    ops_.repaired_term = ops_.repaired_entry * remainder_terms(candidate_);
  }

  const Candidate& candidate_;
  const Request& request_;
  const Widths& widths_;
  const Outline& outline_;
  const Kernel& kernel_;
  const int strassen_levels_;
  const Tiling& tiling_;
  const int parts_;
  const double entries_, tiles_;  // counted over the whole batch; a complex entry counts as two
  // Strassen's method splits each matrix of a step into `submatrices_` submatrices, whose sizes are `lines_`
  // and `depth_`. Each level makes 7 combinations out of 4 submatrices, and adds their products to
  // submatrices of C 12 times.
  const double submatrices_;
  const std::array<int64_t, 2> lines_;
  const int64_t depth_;
  double combinations_ = 1, targets_ = 1;
  Work work_;
  Operations& ops_ = work_.operations;
};

}  // namespace

Work work_in_cache(const Candidate& candidate, const PlanesPlan& plan) {
  return PlanesCounter(candidate, plan.tiling, plan.strassen_levels).count();
}

}  // namespace awe::cpu

// Elements to packed planes in one pass. The loops are plain, and written for the compiler to vectorise.
#pragma once

#include "common/scaling.hpp"
#include "cpu/pack.hpp"
#include "cpu/runs.hpp"

namespace awe::cpu {

class Encoder {
 public:
  AWE_INLINE explicit Encoder(const EncodeJob& job)
      : job_(job), x_(*job.operand), recipe_(*job.recipe), along_depth_(runs_along_depth(x_)) {}

  AWE_INLINE void run() {
    // Memory order: the runs of a tile continue in the next one.
    const int extent = along_depth_ ? job_.depth : job_.lines;
    const int all_runs = along_depth_ ? job_.lines : job_.depth;
    for (int run = 0; run < all_runs; run += kLanes) {
      for (int position = 0; position < extent; position += kRun) {
        line_ = along_depth_ ? run : position;
        depth_ = along_depth_ ? position : run;
        runs_ = lesser(kLanes, all_runs - run);
        length_ = lesser(kRun, extent - position);
        encode_tile();
      }
    }
  }

 private:
  static constexpr int kTile = kLanes * kRun;
  // Larger moduli need FP64, which takes several chunks at once: 3 x 2^36 x 2^11 stays below 2^50.
  static constexpr int kJoined = 3;
  static constexpr int kMaxJoinedChunks = (kMaxChunks + kJoined - 1) / kJoined;

  [[nodiscard]] AWE_INLINE int64_t line_of(int run) const {
    return job_.first_line + line_ + (along_depth_ ? run : 0);
  }
  [[nodiscard]] AWE_INLINE int64_t depth_of(int run) const {
    return job_.first_depth + depth_ + (along_depth_ ? 0 : run);
  }

  AWE_INLINE void encode_tile() {
    const Channel& first = recipe_.channels[0];
    const bool is_own_plane = x_.type == AWE_TYPE_I8 && x_.range.centre == 0 && recipe_.channel_count == 1 &&
                              first.modulus == 0 && first.table[x_.side] == kNoTable;
    if (is_own_plane) return copy_tile();
    if (is_floating(x_.type)) {
      load_reals();
    } else {
      load_integers();
    }
    if (recipe_.pieces > 0) split_into_chunks();
    memset(plane_, 0, sizeof plane_);
    if (recipe_.value_bytes == 2) memset(words_, 0, sizeof words_);
    for (int c = 0; c < recipe_.channel_count; ++c) encode_channel(recipe_.channels[c]);
  }

  AWE_INLINE void copy_tile() {
    const int8_t* from = static_cast<const int8_t*>(x_.data) + element_index(x_, line_of(0), depth_of(0));
    const int64_t ld = along_depth_ ? x_.line_stride : x_.depth_stride;
    if (runs_ == kLanes && length_ % kLanes == 0) {
      for (int run = 0; run < kLanes; ++run) __builtin_prefetch(from + (run + kLanes) * ld, 0, 2);
      return pack(from, ld, 0);
    }
    memset(plane_, 0, sizeof plane_);
    for (int64_t run = 0; run < runs_; ++run) memcpy(plane_ + run * kRun, from + run * ld, length_);
    pack(plane_, kRun, 0);
  }

  // Runs are padded with the value whose digits are all 0.
  AWE_INLINE void load_integers() {
    const int64_t centre = x_.range.centre;
    for (int run = 0; run < runs_; ++run) {
      int64_t* values = centred_ + int64_t{run} * kRun;
      load_run(x_, line_of(run), depth_of(run), length_, values);
      for (int i = length_; i < kRun; ++i) values[i] = centre + recipe_.digit_offset[x_.side];
      for (int i = 0; i < kRun; ++i) values[i] -= centre;
      if (recipe_.pieces == 0) continue;
      for (int i = 0; i < kRun; ++i) keep(run * kRun + i, signed_magnitude(values[i]));
    }
  }

  AWE_INLINE void load_reals() {
    int64_t scales[kRun] = {};
    for (int run = 0; run < runs_; ++run) {
      if (along_depth_) {
        for (int64_t& scale : scales) scale = scale_of(job_.summaries[line_of(run)], x_.range);
      } else if (run == 0) {
        for (int i = 0; i < length_; ++i) scales[i] = scale_of(job_.summaries[line_of(0) + i], x_.range);
      }
      double values[kRun];
      load_run(x_, line_of(run), depth_of(run), length_, values);
      for (int i = length_; i < kRun; ++i) values[i] = 0;
      for (int i = 0; i < kRun; ++i) keep(run * kRun + i, scaled(values[i], scales[i]));
    }
  }

  AWE_INLINE void keep(int index, const SignedMagnitude& value) {
    low_[index] = value.low;
    high_[index] = value.high;
    negative_[index] = value.negative;
  }

  AWE_INLINE void split_into_chunks() {
    const int chunks = chunks_for(x_.range.bits);
    AWE_UNROLL
    for (int c = 0; c < kMaxChunks; ++c) {
      if (c >= chunks) continue;
      const bool last = c + 1 == chunks;
      for (int i = 0; i < runs_ * kRun; ++i)
        chunks_[c][i] = chunk_of({low_[i], high_[i], negative_[i]}, c, last);
    }
    for (int c = 0; recipe_.value_bytes == 2 && c < chunks; ++c) {
      double* joined = joined_chunks_[c / kJoined];
      const double weight = 1 << (c % kJoined * kChunkBits);
      if (c % kJoined == 0) memset(joined, 0, kTile * sizeof(double));
      for (int i = 0; i < runs_ * kRun; ++i) joined[i] += chunks_[c][i] * weight;
    }
  }

  // Each of the Rows rows of `from` holds Width chunks.
  template <int Rows, int Width, class Real>
  AWE_INLINE void find_residues(const Channel& shared, const Real (*from)[kTile + kLanes]) {
    if constexpr (Rows > 1) {
      if (chunks_for(x_.range.bits) <= (Rows - 1) * Width)
        return find_residues<Rows - 1, Width>(shared, from);
    }
    const Channel channel = shared;
    for (int i = 0, count = runs_ * kRun; i < count; ++i) {
      Real value = from[0][i];
      AWE_UNROLL
      for (int row = 1; row < Rows; ++row)
        value += from[row][i] * channel.chunk_weights[int64_t{row} * Width];
      digits_[i] = centred_residue(value, channel);
    }
  }

  AWE_INLINE void encode_channel(const Channel& channel) {
    const int count = runs_ * kRun;
    if (channel.modulus == 0) {
      const Digit digit = channel.digits[x_.side];
      for (int i = 0; i < count; ++i) digits_[i] = digit_of(centred_[i], digit);
    } else if (recipe_.value_bytes == 1) {
      find_residues<kMaxChunks, 1>(channel, chunks_);
    } else {
      find_residues<kMaxJoinedChunks, kJoined>(channel, joined_chunks_);
    }
    if (recipe_.value_bytes == 2) {
      for (int i = 0; i < count; ++i) words_[i] = static_cast<int16_t>(digits_[i]);
      return pack_as<2>(words_, kRun, channel.first_product);
    }
    if (channel.table[x_.side] == kNoTable) {
      for (int i = 0; i < count; ++i) plane_[i] = static_cast<int8_t>(digits_[i]);
      return pack(plane_, kRun, channel.first_product);
    }
    for (int p = 0; p < channel.products; ++p) {
      if (p % kProductsPerEntry == 0) {
        const uint32_t* table = recipe_.tables + channel.table[x_.side] +
                                int64_t{p / kProductsPerEntry} * channel.table_stride[x_.side];
        for (int i = 0; i < count; ++i) entries_[i] = table[digits_[i]];
      }
      const int shift = 8 * (p % kProductsPerEntry);
      for (int i = 0; i < count; ++i) plane_[i] = static_cast<int8_t>(entries_[i] >> shift);
      pack(plane_, kRun, channel.first_product + p);
    }
  }

  template <int LaneValues, class Value>
  AWE_INLINE void pack_as(const Value* from, int64_t ld, int product) const {
    std::byte* strip = job_.strips + product * job_.product_bytes + line_ / kLanes * job_.strip_bytes;
    const Packer<Value, LaneValues> packer(from, ld, strip + (1L + depth_ / LaneValues) * kStepBytes,
                                           x_.side == kSideA ? job_.packing.bias : 0);
    if (along_depth_) return packer.runs_are_lines(length_);
    packer.runs_are_depths((length_ + kLanes - 1) / kLanes, job_.strip_bytes);
  }

  AWE_INLINE void pack(const int8_t* from, int64_t ld, int product) const {
    if (job_.packing.lane_values == 4) return pack_as<4>(from, ld, product);
    pack_as<2>(from, ld, product);
  }

  const EncodeJob job_;
  const Operand x_;
  const RecipeView& recipe_;
  const bool along_depth_;
  // The current tile: its corner within the job, and its size.
  int line_ = 0, depth_ = 0, runs_ = 0, length_ = 0;

  alignas(64) int64_t centred_[kTile];
  alignas(64) uint64_t low_[kTile];
  alignas(64) uint32_t high_[kTile];
  alignas(64) int32_t negative_[kTile];
  // Padded, so that the rows fall in different cache sets.
  alignas(64) float chunks_[kMaxChunks][kTile + kLanes];
  alignas(64) double joined_chunks_[kMaxJoinedChunks][kTile + kLanes];
  alignas(64) int32_t digits_[kTile];
  alignas(64) uint32_t entries_[kTile];
  alignas(64) int8_t plane_[kTile];
  alignas(64) int16_t words_[kTile];
};

}  // namespace awe::cpu

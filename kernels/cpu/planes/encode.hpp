// The encoder turns an operand's elements into planes and packs them, reading each element only once.
//
// It works on one patch at a time. A patch is 16 runs of 64 contiguous elements, whichever way the operand is
// stored. Each array of the Encoder holds one patch as [run][element], and the loops over those arrays are
// kept simple so that the compiler vectorises them. kernels/common/recipe_data.hpp explains fields and mixes.
//
//   for each patch of the job, in memory order                     run()
//     for each part (real or imaginary) of the elements
//       load the part as integers, scaling floating point          load_integers(), load_floating()
//       for residues, split the integers into 12-bit fields        split_into_fields()
//     for each channel                                             encode_channel()
//       find its digits or residues, or each mix of complex residues
//       for each product: look up the plane, and pack it           pack_planes()
//     if the scheme has misses, copy the digits and list the missed  keep_remainder()
#pragma once

#include <atomic>

#include "kernels/cpu/planes/pack.hpp"
#include "kernels/cpu/planes/remainder.hpp"
#include "kernels/cpu/runs.hpp"
#include "kernels/floating/scaling.hpp"

namespace awe::cpu {

template <int Parts, int VectorBytes>
class Encoder {
 public:
  AWE_INLINE explicit Encoder(const EncodeJob& job)
      : job_(job), x_(*job.operand), recipe_(*job.recipe), along_depth_(runs_along_depth(x_)) {}

  AWE_INLINE void run() {
    const int extent = along_depth_ ? job_.depth : job_.lines;
    const int all_runs = along_depth_ ? job_.lines : job_.depth;
    for (int run = 0; run < all_runs; run += kLanes) {
      for (int position = 0; position < extent; position += kRunLength) {
        line_ = along_depth_ ? run : position;
        depth_ = along_depth_ ? position : run;
        runs_ = min(kLanes, all_runs - run);
        length_ = min(kRunLength, extent - position);
        encode_patch();
      }
    }
  }

 private:
  static constexpr int kPatch = kLanes * kRunLength;
  // Residues for the INT16 unit's moduli need FP64, which is wide enough to take three fields as one number.
  static constexpr int kJoined = 3;
  static constexpr int kMaxJoinedFields = (kMaxFields + kJoined - 1) / kJoined;
  static_assert(int64_t{kMaxJoinedFields} << (kJoined * kFieldBits + kInt16PlaneBits - 1) <
                kLargestCentredInFp64);

  // The arrays for the residues of one part of the elements. Rows are padded to fall in different cache sets.
  struct alignas(64) Part {
    float fields[kMaxFields][kPatch + kLanes];
    double joined_fields[kMaxJoinedFields][kPatch + kLanes];
    int32_t residues[Parts == 2 ? kPatch : 1];  // the residues of real elements go to digits_ instead
  };

  [[nodiscard]] AWE_INLINE int64_t line_of(int run) const {
    return job_.first_line + line_ + (along_depth_ ? run : 0);
  }
  [[nodiscard]] AWE_INLINE int64_t depth_of(int run) const {
    return job_.first_depth + depth_ + (along_depth_ ? 0 : run);
  }

  AWE_INLINE void encode_patch() {
    const Channel& first = recipe_.channels[0];
    const bool is_own_plane = !is_floating(x_.type) && storage_bits(x_.type) == 8 && x_.range.bits <= 8 &&
                              recipe_.channel_count == 1 && first.modulus == 0 &&
                              first.table[x_.side] == kNoTable;
    if (is_own_plane) return copy_patch();
    for (int part = 0; part < Parts; ++part) {
      is_floating(x_.type) ? load_floating(part) : load_integers();
      if (recipe_.pieces > 0)
        recipe_.value_bytes == 1 ? split_into_fields(parts_[part]) : split_into_joined_fields(parts_[part]);
    }
    memset(plane_, 0, sizeof plane_);
    if (recipe_.value_bytes == 2) memset(words_, 0, sizeof words_);
    for (int c = 0; c < recipe_.channel_count; ++c) encode_channel(recipe_.channels[c]);
    if (job_.remainder != nullptr) keep_remainder();
  }

  // Copies the digits of the only channel into the remainder, and lists those that the scheme misses. Other
  // threads may be encoding other KC blocks of the same lines, so the counts are atomic.
  AWE_INLINE void keep_remainder() {
    constexpr int kPanelLines = Remainder::kPanelLines;
    const Remainder remainder = *job_.remainder;
    const auto line = static_cast<uint32_t>(line_of(0));
    const auto position = static_cast<uint32_t>(depth_of(0) - job_.segment_start);
    for (int i = 0, count = runs_ * kRunLength; i < count; ++i) plane_[i] = static_cast<int8_t>(digits_[i]);
    if (along_depth_) {
      for (int first = 0; first < length_; first += kLanes) {
        typename VectorOf<int8_t, kLanes>::Type square[kLanes];
        for (int run = 0; run < kLanes; ++run)
          memcpy(&square[run], plane_ + run * kRunLength + first, kLanes);
        interleave<int8_t>(square);
        for (int i = 0; i < min(kLanes, length_ - first); ++i)
          memcpy(remainder.digit_at(line, position + first + i), &square[i], kLanes);
      }
    } else {
      for (int run = 0; run < runs_; ++run) {
        for (int i = 0; i < length_; i += kPanelLines)
          memcpy(remainder.digit_at(line + i, position + run), plane_ + run * kRunLength + i, kPanelLines);
      }
    }
    uint8_t marks[kPatch];
    const int count = runs_ * kRunLength;
    mark_misses(recipe_.misses[x_.side], 0, plane_, count, marks);
    for (int at = 0; const void* next = memchr(marks + at, 1, count - at); ++at) {
      at = static_cast<int>(static_cast<const uint8_t*>(next) - marks);
      const int run = at / kRunLength, i = at % kRunLength;
      const uint32_t its_line = line + (along_depth_ ? run : i);
      const uint32_t slot =
          std::atomic_ref(remainder.counts[its_line]).fetch_add(1, std::memory_order_relaxed);
      remainder.list(its_line, slot, position + (along_depth_ ? i : run));
    }
  }

  // Packs 8-bit elements that, less their range's centre, are their own plane. A patch of 16 runs whose
  // length is a multiple of 16 is packed straight from the caller's memory, and any other through a padded
  // copy.
  AWE_INLINE void copy_patch() {
    const auto centre = static_cast<int>(x_.range.centre);
    const int8_t* from = static_cast<const int8_t*>(x_.data) + element_index(x_, line_of(0), depth_of(0));
    const int64_t ld = along_depth_ ? x_.line_stride : x_.depth_stride;
    if (runs_ == kLanes && length_ % kLanes == 0) {
      for (int run = 0; run < kLanes; ++run) __builtin_prefetch(from + (run + kLanes) * ld, 0, 2);
      prefetch_micro_panels();
      return pack(from, ld, 0, centre);
    }
    memset(plane_, centre, sizeof plane_);
    for (int64_t run = 0; run < runs_; ++run) memcpy(plane_ + run * kRunLength, from + run * ld, length_);
    pack(plane_, kRunLength, 0, centre);
  }

  // Prefetches the destination of the patch that is 16 runs further on, since a store that misses the cache
  // takes as long as a load.
  AWE_INLINE void prefetch_micro_panels() const {
    const int lane_values = job_.packing.lane_values;
    const std::byte* to = job_.micro_panels + line_ / kLanes * job_.micro_panel_bytes +
                          (1L + depth_ / lane_values) * kKStepBytes;
    if (along_depth_) {
      for (int64_t i = 0; i < kRunLength / lane_values; ++i)
        __builtin_prefetch(to + job_.micro_panel_bytes + i * kKStepBytes, 1, 2);
      return;
    }
    const int64_t k_steps = kLanes / lane_values;
    for (int micro_panel = 0; micro_panel < kRunLength / kLanes; ++micro_panel) {
      for (int64_t i = k_steps; i < 2 * k_steps; ++i)
        __builtin_prefetch(to + micro_panel * job_.micro_panel_bytes + i * kKStepBytes, 1, 3);
    }
  }

  // Loads a patch of integers, less their range's centre. A short run is padded with the value whose digits
  // are all 0, so that the padding adds nothing to any sum.
  AWE_INLINE void load_integers() {
    for (int run = 0; run < runs_; ++run) {
      int64_t* values = centred_ + int64_t{run} * kRunLength;
      load_run(x_, line_of(run), depth_of(run), length_, 0, values);
      for (int i = 0; i < kRunLength; ++i) values[i] = from_centre(values[i], x_.range);
      for (int i = length_; i < kRunLength; ++i) values[i] = recipe_.digit_offset[x_.side];
      if (recipe_.pieces == 0) continue;
      for (int i = 0; i < kRunLength; ++i) keep(run * kRunLength + i, signed_magnitude(values[i]));
    }
  }

  // Loads one part of a patch of floating-point elements, each scaled to an integer by its line's power of
  // two.
  AWE_INLINE void load_floating(int part) {
    int64_t scales[kRunLength] = {};
    for (int run = 0; run < runs_; ++run) {
      if (along_depth_) {
        for (int64_t& scale : scales) scale = scale_of(job_.summaries[line_of(run)].real, x_.range);
      } else if (run == 0) {
        for (int i = 0; i < length_; ++i) scales[i] = scale_of(job_.summaries[line_of(0) + i].real, x_.range);
      }
      double values[kRunLength];
      load_run(x_, line_of(run), depth_of(run), length_, part, values);
      for (int i = length_; i < kRunLength; ++i) values[i] = 0;
      for (int i = 0; i < kRunLength; ++i) keep(run * kRunLength + i, scaled(values[i], scales[i]));
    }
    if (recipe_.pieces > 0) return;
    for (int i = 0, count = runs_ * kRunLength; i < count; ++i)
      centred_[i] = static_cast<int64_t>(negative_[i] != 0 ? 0 - low_[i] : low_[i]);
  }

  AWE_INLINE void keep(int index, const SignedMagnitude& value) {
    low_[index] = value.low;
    high_[index] = value.high;
    negative_[index] = value.negative;
  }

  AWE_INLINE void split_into_fields(Part& part) {
    const int fields = fields_for(job_.element_bits);
    AWE_UNROLL
    for (int c = 0; c < kMaxFields; ++c) {
      if (c >= fields) continue;
      const bool last = c + 1 == fields;
      for (int i = 0; i < runs_ * kRunLength; ++i)
        part.fields[c][i] = field_of({low_[i], high_[i], negative_[i]}, c, last);
    }
  }

  // Splits the magnitudes into groups of kJoined fields, each of which has its element's sign. As in
  // field_of(), the last takes all the remaining bits.
  AWE_INLINE void split_into_joined_fields(Part& part) {
    constexpr int kBits = kJoined * kFieldBits;
    constexpr double kInteger = 0x1p52;  // its fraction's bits are those of an integer that is added to it
    const int groups = (fields_for(job_.element_bits) + kJoined - 1) / kJoined;
    AWE_UNROLL
    for (int c = 0; c < kMaxJoinedFields; ++c) {
      if (c >= groups) continue;
      const int shift = c * kBits;
      const uint64_t mask = c + 1 == groups ? UINT64_MAX : (uint64_t{1} << kBits) - 1;
      for (int i = 0, count = runs_ * kRunLength; i < count; ++i) {
        const uint64_t high = high_[i];
        const uint64_t shifted =
            shift < 64 ? low_[i] >> shift | high << 1 << (63 - shift) : high >> (shift - 64);
        const double magnitude =
            same_bits<double>((shifted & mask) | same_bits<uint64_t>(kInteger)) - kInteger;
        part.joined_fields[c][i] =
            same_bits<double>(same_bits<uint64_t>(magnitude) | static_cast<uint64_t>(negative_[i]) << 63);
      }
    }
  }

  // Finds the residues of a patch for one channel. Each row of `from` stands for Width fields. The recursion
  // lowers Rows to the count that the operand's range needs, so that the inner loop can be unrolled.
  template <int Rows, int Width, class Real>
  AWE_INLINE void find_residues(const Channel& shared, const Real (*from)[kPatch + kLanes],
                                int32_t* __restrict to) {
    if constexpr (Rows > 1) {
      if (fields_for(job_.element_bits) <= (Rows - 1) * Width)
        return find_residues<Rows - 1, Width>(shared, from, to);
    }
    // The channel is copied, or the compiler would have to assume that each store changes it.
    const Channel channel = shared;
    for (int i = 0, count = runs_ * kRunLength; i < count; ++i) {
      Real value = from[0][i];
      AWE_UNROLL
      for (int row = 1; row < Rows; ++row)
        value += from[row][i] * channel.field_weights[int64_t{row} * Width];
      to[i] = centred_residue(value, channel);
    }
  }

  AWE_INLINE void encode_channel(const Channel& channel) {
    for (int part = 0; channel.modulus != 0 && part < Parts; ++part) {
      int32_t* const to = Parts == 1 ? digits_ : parts_[part].residues;
      recipe_.value_bytes == 1
          ? find_residues<kMaxFields, 1>(channel, parts_[part].fields, to)
          : find_residues<kMaxJoinedFields, kJoined>(channel, parts_[part].joined_fields, to);
    }
    if (channel.modulus == 0) {
      const Digit digit = channel.digits[x_.side];
      for (int i = 0, count = runs_ * kRunLength; i < count; ++i) digits_[i] = digit_of(centred_[i], digit);
    }
    for (int m = 0; m < channel.mix_count; ++m) {
      if constexpr (Parts == 2) mix_residues(channel, channel.mixes[m]);
      pack_planes(channel, channel.first_product + m * channel.products);
    }
  }

  AWE_INLINE void mix_residues(const Channel channel, const Mix mix) {
    const auto of_real = static_cast<float>(mix.real), of_imag = static_cast<float>(mix.imag);
    for (int i = 0, count = runs_ * kRunLength; i < count; ++i) {
      digits_[i] = centred_residue(of_real * static_cast<float>(parts_[0].residues[i]) +
                                       of_imag * static_cast<float>(parts_[Parts - 1].residues[i]),
                                   channel);
    }
  }

  // Turns the digits or residues in digits_ into the planes of a channel's products, and packs each plane.
  AWE_INLINE void pack_planes(const Channel& channel, int first_product) {
    const int count = runs_ * kRunLength;
    if (recipe_.value_bytes == 2) {
      for (int i = 0; i < count; ++i) words_[i] = static_cast<int16_t>(digits_[i]);
      return pack_as<2>(words_, kRunLength, first_product);
    }
    if (channel.table[x_.side] == kNoTable) {
      for (int i = 0; i < count; ++i) plane_[i] = static_cast<int8_t>(digits_[i]);
      return pack(plane_, kRunLength, first_product);
    }
    for (int p = 0; p < channel.products; ++p) {
      if (p % kProductsPerEntry == 0) {
        const uint32_t* table = recipe_.tables + channel.table[x_.side] +
                                int64_t{p / kProductsPerEntry} * channel.table_stride[x_.side];
        for (int i = 0; i < count; ++i) entries_[i] = table[digits_[i]];
      }
      const int shift = 8 * (p % kProductsPerEntry);
      for (int i = 0; i < count; ++i) plane_[i] = static_cast<int8_t>(entries_[i] >> shift);
      pack(plane_, kRunLength, first_product + p);
    }
  }

  template <int LaneValues, class Value>
  AWE_INLINE void pack_as(const Value* from, int64_t ld, int product, int centre = 0) const {
    std::byte* micro_panel =
        job_.micro_panels + product * job_.product_bytes + line_ / kLanes * job_.micro_panel_bytes;
    const Packer<Value, LaneValues> packer(from, ld, micro_panel + (1L + depth_ / LaneValues) * kKStepBytes,
                                           (x_.side == kSideA ? job_.packing.bias : 0) - centre);
    if constexpr (VectorBytes == kRunLength && LaneValues == 4) {
      if (length_ == kRunLength) return packer.whole_runs(along_depth_, job_.micro_panel_bytes);
    }
    if (along_depth_) return packer.runs_are_lines(length_);
    packer.runs_are_positions((length_ + kLanes - 1) / kLanes, job_.micro_panel_bytes);
  }

  AWE_INLINE void pack(const int8_t* from, int64_t ld, int product, int centre = 0) const {
    if (job_.packing.lane_values == 4) return pack_as<4>(from, ld, product, centre);
    pack_as<2>(from, ld, product, centre);
  }

  const EncodeJob job_;
  const Operand x_;
  const RecipeView& recipe_;
  const bool along_depth_;
  // The current patch: its first line and position within the job, its number of runs, and their length.
  int line_ = 0, depth_ = 0, runs_ = 0, length_ = 0;

  alignas(64) int64_t centred_[kPatch];
  // low_, high_ and negative_ hold each element's SignedMagnitude, from which its residues are found.
  alignas(64) uint64_t low_[kPatch];
  alignas(64) uint32_t high_[kPatch];
  alignas(64) int32_t negative_[kPatch];
  alignas(64) int32_t digits_[kPatch];
  alignas(64) uint32_t entries_[kPatch];  // from the encoding table: the planes of four products each
  alignas(64) int8_t plane_[kPatch];
  alignas(64) int16_t words_[kPatch];  // takes the place of plane_ for the INT16 unit
  Part parts_[Parts];
};

}  // namespace awe::cpu

// From elements to packed planes and their block scales. Each element is read once.
//
//   a block takes a patch of 32 lines by 64 positions
//     load it in memory order, and transpose it in shared memory     load()
//     a thread now holds 8 consecutive positions of one line
//     for residues, scale them and cut them into fields              split_into_fields()
//     for each channel                                               encode_channel()
//       find its digits or residues
//       for each product: look up the plane's codes, and store them as one word
//       for each FP4 accumulator: store the patch's block scales
//
// jobs.hpp shows where the planes lie.
#include "kernels/common/gpu_planes.hpp"
#include "kernels/cuda/launch.cuh"
#include "kernels/floating/scaling.hpp"

namespace awe::cuda {
namespace {

// A patch is as deep as a scale tile, and its bytes fill whole 32-byte sectors whichever way it is stored.
// Eight values make one word of an FP4 plane.
constexpr int kPatchLines = 32;
constexpr int kPatchDepth = kScaleTileDepth;
constexpr int kPerThread = 8;
constexpr int kThreadsPerLine = kPatchDepth / kPerThread;
static_assert(kPatchLines * kThreadsPerLine == kThreads);

// Byte `index` of each of four words.
AWE_DEVICE uint32_t bytes_at(int index, uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  const unsigned selector = 0x40 + 0x11 * index;
  return __byte_perm(__byte_perm(a, b, selector), __byte_perm(c, d, selector), 0x5410);
}

template <bool UsesResidues>
class PatchEncoder {
 public:
  AWE_DEVICE explicit PatchEncoder(const EncodeJob& job)
      : job_(job), x_(job.operand), depth_(padded(job.depth)), planes_(job.planes) {
    const auto [across, down] = block_place(depth_ / kPatchDepth);
    first_line_ = static_cast<int>(down) * kPatchLines;
    first_position_ = static_cast<int>(across) * kPatchDepth;
    line_ = first_line_ + thread_index() / kThreadsPerLine;
    position_ = first_position_ + thread_index() % kThreadsPerLine * kPerThread;
  }

  AWE_DEVICE void run() {
    load();
    if constexpr (UsesResidues) split_into_fields();
    for (int c = 0; c < job_.recipe.channel_count; ++c) encode_channel(job_.recipe.channels[c]);
  }

 private:
  // Gives the bits of a real, or the distance of an integer from the centre of its range.
  static AWE_DEVICE int64_t element(const Operand& x, int64_t line, int64_t depth) {
    if (is_floating(x.type)) return same_bits<int64_t>(load_real(x, line, depth));
    return static_cast<int64_t>(load_integer(x, line, depth) - static_cast<uint64_t>(x.range.centre));
  }

  // Neighbouring threads read neighbouring elements, whichever way the operand is stored.
  AWE_DEVICE void load() {
    // The extra column keeps the transposed reads in different banks.
    __shared__ int64_t patch[kPatchDepth][kPatchLines + 1];
    const bool along_depth = runs_along_depth(x_);
    const int line = along_depth ? thread_index() / kPatchDepth : thread_index() % kPatchLines;
    const int position = along_depth ? thread_index() % kPatchDepth : thread_index() / kPatchLines;
    const int line_stride = along_depth ? kThreads / kPatchDepth : 0;
    const int position_stride = along_depth ? 0 : kThreads / kPatchLines;
    const auto lines = static_cast<int>(job_.lines - first_line_);
    const auto positions = static_cast<int>(job_.depth - first_position_);
    // Padding is the value whose digits are all 0.
    const int64_t padding =
        x_.side == kSideA ? job_.recipe.digit_offset[kSideA] : job_.recipe.digit_offset[kSideB];
    const auto read = [&](const Operand& x) {
      AWE_UNROLL
      for (int i = 0; i < kPerThread; ++i) {
        const int l = line + i * line_stride;
        const int p = position + i * position_stride;
        values_[i] = l < lines && p < positions
                         ? element(x, first_line_ + l, job_.first_depth + first_position_ + p)
                         : padding;
      }
    };
    with_known_type<AWE_INTEGER_INPUTS>(x_, read);
    if constexpr (UsesResidues) with_known_type<AWE_REAL_INPUTS>(x_, read);
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i)
      patch[position + i * position_stride][line + i * line_stride] = values_[i];
    __syncthreads();
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i)
      values_[i] = patch[position_ - first_position_ + i][line_ - first_line_];
  }

  AWE_DEVICE void split_into_fields() {
    const bool is_real = is_floating(x_.type);
    const int scale = is_real && line_ < job_.lines ? scale_of(job_.summaries[line_], x_.range) : 0;
    field_count_ = fields_for(x_.range.bits);
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i) {
      const SignedMagnitude value =
          is_real ? scaled(same_bits<double>(values_[i]), scale) : signed_magnitude(values_[i]);
      AWE_UNROLL
      for (int c = 0; c < kMaxFields; ++c) fields_[c][i] = field_of(value, c, c + 1 == field_count_);
    }
  }

  AWE_DEVICE void find_digits(const Channel& channel, int32_t (&digits)[kPerThread]) const {
    if constexpr (UsesResidues) {
      float sums[kPerThread] = {};
      AWE_UNROLL
      for (int c = 0; c < kMaxFields; ++c) {
        if (c >= field_count_) break;
        const float weight = channel.field_weights[c];
        AWE_UNROLL
        for (int i = 0; i < kPerThread; ++i) sums[i] += fields_[c][i] * weight;
      }
      AWE_UNROLL
      for (int i = 0; i < kPerThread; ++i) digits[i] = centred_residue(sums[i], channel);
    } else {
      const Digit digit = channel.digits[x_.side];
      // A value outside its range refuses the call, but must not reach beyond the table meanwhile.
      const int32_t half = 1 << (digit.bits - 1);
      AWE_UNROLL
      for (int i = 0; i < kPerThread; ++i)
        digits[i] = greater(-half, lesser(digit_of(values_[i], digit), half - 1));
    }
  }

  AWE_DEVICE void encode_channel(const Channel& channel) {
    int32_t digits[kPerThread];
    find_digits(channel, digits);
    const bool has_table = channel.table[x_.side] != kNoTable;
    const int table_stride = channel.table_stride[x_.side];
    int table = channel.table[x_.side];
    uint32_t entries[kPerThread];
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i) entries[i] = digits[i];
    const int accumulators = channel.accumulators;
    for (int a = 0, in_entry = 0; a < accumulators; ++a) {
      // Copies, since the compiler must assume that a store to the planes changes the recipe.
      const Accumulator& accumulator = job_.recipe.accumulators[channel.first_accumulator + a];
      const Format format = accumulator.format;
      const int products = accumulator.products;
      const int64_t ld = depth_ * products;
      const int64_t values = padded(job_.lines) * ld;
      const auto product_bytes = static_cast<int>(plane_bytes(format, depth_));
      std::byte* to = planes_ + plane_bytes(format, line_ * ld + position_);
      AWE_KEEP_ROLLED
      for (int p = 0; p < products; ++p, to += product_bytes) {
        if (has_table && in_entry == 0) {
          AWE_UNROLL
          for (int i = 0; i < kPerThread; ++i) entries[i] = job_.recipe.tables[table + digits[i]];
          table += table_stride;
        }
        store_plane(format, entries, in_entry, to);
        in_entry = (in_entry + 1) & (kProductsPerEntry - 1);
      }
      planes_ += plane_bytes(format, values);
      if (format == Format::fp4 && thread_index() < kPatchLines) store_scales(accumulator, ld);
      planes_ += scale_bytes(format, values);
    }
  }

  static AWE_DEVICE void store_plane(Format format, const uint32_t (&e)[kPerThread], int index,
                                     std::byte* to) {
    if (format != Format::fp4) {
      *reinterpret_cast<uint64_t*>(to) =
          bytes_at(index, e[0], e[1], e[2], e[3]) | uint64_t{bytes_at(index, e[4], e[5], e[6], e[7])} << 32;
      return;
    }
    const auto pair = [](uint32_t even, uint32_t odd) { return even | (odd & 0x0F0F0F0F) << 4; };
    *reinterpret_cast<uint32_t*>(to) =
        bytes_at(index, pair(e[0], e[1]), pair(e[2], e[3]), pair(e[4], e[5]), pair(e[6], e[7]));
  }

  // All the scales of a product are equal, so their order within a scale tile does not matter. Each of the
  // four patches that share a scale tile fills a quarter of it.
  AWE_DEVICE void store_scales(const Accumulator& accumulator, int64_t ld) const {
    static_assert(kScaleTileBytes == 4 * kScaleTileLines);
    AWE_KEEP_ROLLED
    for (int p = 0; p < accumulator.products; ++p) {
      std::byte* tile = planes_ + scale_tile_offset(first_line_, p * depth_ + first_position_, ld);
      reinterpret_cast<uint32_t*>(tile)[first_line_ % kScaleTileLines + thread_index()] =
          0x01010101U * job_.recipe.products[accumulator.first_product + p].scales[x_.side];
    }
  }

  const EncodeJob& job_;
  const Operand& x_;
  const int64_t depth_;                                // of the segment, with its padding
  std::byte* planes_;                                  // where the next accumulator's operand starts
  int first_line_, first_position_, line_, position_;  // within the step, so below kLargestCut
  int64_t values_[kPerThread] = {};
  float fields_[kMaxFields][kPerThread] = {};
  int field_count_ = 0;
};

template <bool UsesResidues>
AWE_KERNEL(UsesResidues ? 2 : 3)
encode_kernel(const EncodeJob job) {
  PatchEncoder<UsesResidues>(job).run();
}

}  // namespace

cudaError_t encode(const EncodeJob& job, cudaStream_t stream) {
  const int64_t blocks = padded(job.lines) / kPatchLines * (padded(job.depth) / kPatchDepth);
  return launch(job.recipe.pieces > 0 ? encode_kernel<true> : encode_kernel<false>, blocks, job, stream);
}

}  // namespace awe::cuda

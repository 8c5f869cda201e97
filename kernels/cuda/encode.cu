// Elements to packed planes and their block scales. Each element is read once.
#include "common/gpu_planes.hpp"
#include "common/scaling.hpp"
#include "cuda/launch.cuh"

namespace awe::cuda {
namespace {

// A block takes 32 lines by one scale tile's depth, so that bytes fill a 32-byte sector in either direction.
// A thread takes 8 consecutive elements of a line, which make one word of an FP4 plane.
constexpr int kTileLines = 32;
constexpr int kTileDepth = kScaleTileDepth;
constexpr int kPerThread = 8;
constexpr int kThreadsPerLine = kTileDepth / kPerThread;
static_assert(kTileLines * kThreadsPerLine == kThreads);

// Byte `index` of each of four words.
AWE_DEVICE uint32_t bytes_at(int index, uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  const unsigned selector = 0x40 + 0x11 * index;
  return __byte_perm(__byte_perm(a, b, selector), __byte_perm(c, d, selector), 0x5410);
}

template <bool UsesResidues>
class TileEncoder {
 public:
  AWE_DEVICE explicit TileEncoder(const EncodeJob& job)
      : job_(job), x_(job.operand), depth_(padded(job.depth)), planes_(job.planes) {
    const auto [across, down] = block_place(depth_ / kTileDepth);
    first_line_ = static_cast<int>(down) * kTileLines;
    first_position_ = static_cast<int>(across) * kTileDepth;
    line_ = first_line_ + thread_index() / kThreadsPerLine;
    position_ = first_position_ + thread_index() % kThreadsPerLine * kPerThread;
  }

  AWE_DEVICE void run() {
    load();
    if constexpr (UsesResidues) split_into_chunks();
    for (int c = 0; c < job_.recipe.channel_count; ++c) encode_channel(job_.recipe.channels[c]);
  }

 private:
  // A real comes as its bits, and an integer less its range's centre.
  static AWE_DEVICE int64_t element(const Operand& x, int64_t line, int64_t depth) {
    if (is_floating(x.type)) return same_bits<int64_t>(load_real(x, line, depth));
    return static_cast<int64_t>(load_integer(x, line, depth) - static_cast<uint64_t>(x.range.centre));
  }

  // Neighbouring threads read neighbouring elements, whichever way the operand is stored.
  AWE_DEVICE void load() {
    __shared__ int64_t tile[kTileDepth][kTileLines + 1];
    const bool along_depth = x_.depth_stride == 1;
    const int line = along_depth ? thread_index() / kTileDepth : thread_index() % kTileLines;
    const int position = along_depth ? thread_index() % kTileDepth : thread_index() / kTileLines;
    const int line_step = along_depth ? kThreads / kTileDepth : 0;
    const int position_step = along_depth ? 0 : kThreads / kTileLines;
    const auto lines = static_cast<int>(job_.lines - first_line_);
    const auto positions = static_cast<int>(job_.depth - first_position_);
    // Padding is the value whose digits are all 0.
    const int64_t padding =
        x_.side == kSideA ? job_.recipe.digit_offset[kSideA] : job_.recipe.digit_offset[kSideB];
    const auto read = [&](const Operand& x) {
      AWE_UNROLL
      for (int i = 0; i < kPerThread; ++i) {
        const int l = line + i * line_step;
        const int p = position + i * position_step;
        values_[i] = l < lines && p < positions
                         ? element(x, first_line_ + l, job_.first_depth + first_position_ + p)
                         : padding;
      }
    };
    with_known_type<AWE_INTEGER_INPUTS>(x_, read);
    if constexpr (UsesResidues) with_known_type<AWE_REAL_INPUTS>(x_, read);
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i)
      tile[position + i * position_step][line + i * line_step] = values_[i];
    __syncthreads();
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i)
      values_[i] = tile[position_ - first_position_ + i][line_ - first_line_];
  }

  AWE_DEVICE void split_into_chunks() {
    const bool is_real = is_floating(x_.type);
    const int scale = is_real && line_ < job_.lines ? scale_of(job_.summaries[line_], x_.range) : 0;
    chunk_count_ = chunks_for(x_.range.bits);
    AWE_UNROLL
    for (int i = 0; i < kPerThread; ++i) {
      const SignedMagnitude value =
          is_real ? scaled(same_bits<double>(values_[i]), scale) : signed_magnitude(values_[i]);
      AWE_UNROLL
      for (int c = 0; c < kMaxChunks; ++c) chunks_[c][i] = chunk_of(value, c, c + 1 == chunk_count_);
    }
  }

  AWE_DEVICE void find_digits(const Channel& channel, int32_t (&digits)[kPerThread]) const {
    if constexpr (UsesResidues) {
      float sums[kPerThread] = {};
      AWE_UNROLL
      for (int c = 0; c < kMaxChunks; ++c) {
        if (c >= chunk_count_) break;
        const float weight = channel.chunk_weights[c];
        AWE_UNROLL
        for (int i = 0; i < kPerThread; ++i) sums[i] += chunks_[c][i] * weight;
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
      if (format == Format::fp4 && thread_index() < kTileLines) store_scales(accumulator, ld);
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

  // A product has one scale, so the four blocks that share a scale tile can each fill a quarter of it in
  // order.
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
  const int64_t depth_;                                // padded
  std::byte* planes_;                                  // the next accumulator's
  int first_line_, first_position_, line_, position_;  // tiles and segments are far below 2^31
  int64_t values_[kPerThread] = {};
  float chunks_[kMaxChunks][kPerThread] = {};
  int chunk_count_ = 0;
};

template <bool UsesResidues>
AWE_KERNEL(UsesResidues ? 2 : 3)
encode_kernel(const EncodeJob job) {
  TileEncoder<UsesResidues>(job).run();
}

}  // namespace

cudaError_t encode(const EncodeJob& job, cudaStream_t stream) {
  const int64_t blocks = padded(job.lines) / kTileLines * (padded(job.depth) / kTileDepth);
  return launch(job.recipe.pieces > 0 ? encode_kernel<true> : encode_kernel<false>, blocks, job, stream);
}

}  // namespace awe::cuda

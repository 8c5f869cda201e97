// The sizes of planes in device memory, which both the planner and the CUDA kernels need.
#pragma once

#include "kernels/common/number_format.hpp"
#include "kernels/common/recipe_data.hpp"

namespace awe {

// On a GPU, m, n and k are all padded to a multiple of this. cuBLASLt's tiles of FP4 scale factors cover 128
// lines by 64 values, and its FP4 GEMM is wrong on a B300 unless m is a multiple of 64 (CUB-9577).
constexpr int64_t kGpuPadding = 128;
constexpr int64_t kValuesPerScale = 16;  // cuBLASLt's VEC16_UE4M3: one byte for 16 values along K
constexpr int kScaleTileLines = 128, kScaleTileDepth = 64, kScaleTileBytes = 512;
static_assert(kScaleTileLines * kScaleTileDepth / kValuesPerScale == kScaleTileBytes);
static_assert(kGpuPadding % kScaleTileLines == 0 && kGpuPadding % kScaleTileDepth == 0);

// The most padded entries that a GPU computes in one step, over all the products of a batch. The limit lets
// kernels index the entries with 31 bits.
constexpr int64_t kMostGpuEntries = int64_t{1} << 31;

// Returns the number of 32-bit words in which the encoder holds an integer of this width. Residues take at
// least two, and so does a floating-point element, which is a double before it is scaled. Rounding can take
// such an element to the top end of its range, one past what `bits` bits hold, but only in ranges of up to 54
// bits, where two words have bits to spare.
AWE_INLINE int words_for(int bits, aweType_t type, bool uses_residues) {
  return max((bits + 31) / 32, uses_residues || is_floating(type) ? 2 : 1);
}

AWE_INLINE int64_t padded(int64_t size) { return round_up(size, kGpuPadding); }

// The sizes of a plane of `values` values, and of its scale factors, which only FP4 has.
AWE_INLINE int64_t plane_bytes(PlaneFormat format, int64_t values) {
  return format == PlaneFormat::fp4 ? values / 2 : (format == PlaneFormat::bf16 ? 2 * values : values);
}
AWE_INLINE int64_t scale_bytes(PlaneFormat format, int64_t values) {
  return format == PlaneFormat::fp4 ? values / kValuesPerScale : 0;
}

// Returns the byte offset of the tile of scale factors that covers a value, in an operand of the given depth.
AWE_INLINE int64_t scale_tile_offset(int64_t line, int64_t position, int64_t depth) {
  return kScaleTileBytes * (line / kScaleTileLines * (depth / kScaleTileDepth) + position / kScaleTileDepth);
}

}  // namespace awe
